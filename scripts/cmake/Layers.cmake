# Fills in a manifest, which names its library by a relative path so that the tree can be moved.
function(copyguard_write_manifest name template file from library_dir)
  file(RELATIVE_PATH LIBRARY_PATH ${from} ${library_dir}/${CMAKE_SHARED_MODULE_PREFIX}${name}${CMAKE_SHARED_MODULE_SUFFIX})
  copyguard_spell_library_path(LIBRARY_PATH)
  string(TOUPPER ${COPYGUARD_SYSTEM} PLATFORM)
  configure_file(${template} ${file} @ONLY)
endfunction()

# copyguard_add_layer(NAME MANIFEST_TEMPLATE MANIFEST_DIR SOURCES...) builds the library and its manifest.
function(copyguard_add_layer name template manifest_dir)
  add_library(${name} MODULE ${ARGN})
  target_link_options(${name} PRIVATE ${COPYGUARD_LAYER_LINK_OPTIONS})
  if(NOT WIN32)
    target_link_options(${name} PRIVATE LINKER:-soname,$<TARGET_FILE_NAME:${name}>)
  endif()
  target_compile_options(${name} PRIVATE "-DCOPYGUARD_EXPORT=${COPYGUARD_EXPORT}")
  target_link_libraries(${name} PRIVATE copyguard_base_system)
  copyguard_write_manifest(${name} ${template} ${manifest_dir}/${name}.json ${manifest_dir} ${CMAKE_LIBRARY_OUTPUT_DIRECTORY})
endfunction()

function(copyguard_install_layer name template)
  cmake_path(ABSOLUTE_PATH COPYGUARD_LAYER_DIR BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE libraries)
  # With a suffix, so that nobody who looks for the manifest in the build tree finds this one.
  set(manifest ${COPYGUARD_GENERATED}/${name}.json.installed)
  copyguard_write_manifest(${name} ${template} ${manifest} ${COPYGUARD_FULL_MANIFEST_DIR} ${libraries})
  install(TARGETS ${name} LIBRARY DESTINATION ${COPYGUARD_LAYER_DIR})
  install(FILES ${manifest} DESTINATION ${COPYGUARD_MANIFEST_DIR} RENAME ${name}.json)
endfunction()

cmake_path(ABSOLUTE_PATH COPYGUARD_MANIFEST_DIR BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX}
           OUTPUT_VARIABLE COPYGUARD_FULL_MANIFEST_DIR)
