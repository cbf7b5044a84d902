# The command, the CMake package, and the CPack archives. Layers.cmake installs the layers.
include(CMakePackageConfigHelpers)
include(CopyguardAddTest)

set(package_dir ${CMAKE_INSTALL_DATADIR}/cmake/copyguard)
install(TARGETS copyguard EXPORT copyguardTargets)
install(EXPORT copyguardTargets NAMESPACE copyguard:: DESTINATION ${package_dir})
write_basic_package_version_file(${COPYGUARD_GENERATED}/copyguardConfigVersion.cmake
                                 COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES ${CMAKE_CURRENT_LIST_DIR}/copyguardConfig.cmake ${CMAKE_CURRENT_LIST_DIR}/CopyguardAddTest.cmake
              ${COPYGUARD_GENERATED}/copyguardConfigVersion.cmake DESTINATION ${package_dir})
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ DEB)
  set(CPACK_PACKAGE_CONTACT "Copyguard maintainers")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS libvulkan1)
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS vulkan-validationlayers)
  include(CPack)
endif()
