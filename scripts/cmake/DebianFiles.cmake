# CPack runs this on the files of each package. A .deb needs a compressed manual page and a changelog.
if(NOT CPACK_GENERATOR STREQUAL DEB)
  return()
endif()

file(GLOB_RECURSE page ${CPACK_TEMPORARY_DIRECTORY}/*/copyguard.1)
file(GLOB_RECURSE notices ${CPACK_TEMPORARY_DIRECTORY}/*/THIRD_PARTY_NOTICES.txt)
cmake_path(REPLACE_FILENAME notices changelog OUTPUT_VARIABLE changelog)
string(TIMESTAMP now "%a, %d %b %Y %H:%M:%S +0000" UTC)
file(WRITE ${changelog} "${CPACK_PACKAGE_NAME} (${CPACK_PACKAGE_VERSION}) unstable; urgency=medium

  * The changes are in the history of the source repository.

 -- ${CPACK_PACKAGE_CONTACT}  ${now}
")
execute_process(COMMAND gzip -9n ${page} ${changelog} COMMAND_ERROR_IS_FATAL ANY)
