# The command, the CMake package, and the CPack archives. Layers.cmake installs the layers.
include(CMakePackageConfigHelpers)
include(CopyguardAddTest)

set(package_dir ${CMAKE_INSTALL_DATADIR}/cmake/copyguard)
install(TARGETS copyguard EXPORT copyguardTargets)
install(TARGETS copyguard_annotations_header EXPORT copyguardTargets FILE_SET HEADERS)
install(EXPORT copyguardTargets NAMESPACE copyguard:: DESTINATION ${package_dir})
write_basic_package_version_file(${COPYGUARD_GENERATED}/copyguardConfigVersion.cmake
                                 COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES ${CMAKE_CURRENT_LIST_DIR}/copyguardConfig.cmake ${CMAKE_CURRENT_LIST_DIR}/CopyguardAddTest.cmake
              ${COPYGUARD_GENERATED}/copyguardConfigVersion.cmake DESTINATION ${package_dir})
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR} PATTERN *.1 EXCLUDE)

# Each by the name of its Debian package, and then of its vcpkg port.
set(notices ${COPYGUARD_GENERATED}/THIRD_PARTY_NOTICES.txt)
add_custom_command(OUTPUT ${notices}
  COMMAND Python3::Interpreter ${PROJECT_SOURCE_DIR}/scripts/generators/notices.py ${notices} --registry ${COPYGUARD_REGISTRY}
          --prefixes ${sdk} ${CMAKE_PREFIX_PATH} /usr
          --package "The Vulkan headers and registry" libvulkan-dev vulkan-headers
          --package Vulkan-Utility-Libraries vulkan-utility-libraries-dev vulkan-utility-libraries
          --package "Vulkan Memory Allocator" libvulkan-memory-allocator-dev vulkan-memory-allocator
          --package SPIRV-Headers spirv-headers
          --package fmt libfmt-dev fmt --package nlohmann-json nlohmann-json3-dev nlohmann-json
          --package CLI11 libcli11-dev cli11 --package xxHash libxxhash-dev xxhash ${COPYGUARD_SYSTEM_NOTICES}
  DEPENDS ${PROJECT_SOURCE_DIR}/scripts/generators/notices.py ${COPYGUARD_REGISTRY}/validusage.json
  COMMENT "Gathering the licence notices" VERBATIM)
add_custom_target(copyguard_notices DEPENDS ${notices})
add_dependencies(copyguard copyguard_notices)
install(FILES ${notices} DESTINATION ${CMAKE_INSTALL_DOCDIR})

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR ${COPYGUARD_PACKAGE_KINDS})
  set(CPACK_PACKAGE_CONTACT "Copyguard maintainers <maintainers@copyguard.invalid>" CACHE STRING "Who a package says has made it")
  set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/DebianFiles.cmake)
  set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "Copyguard checks the records of VK_KHR_copy_memory_indirect and
VK_NV_copy_memory_indirect on the device, names the bad ones by VUID and
source line, and skips those that could fault.")
  set(CPACK_DEBIAN_PACKAGE_DEPENDS libdw1)
  file(CONFIGURE OUTPUT ${COPYGUARD_GENERATED}/triggers CONTENT "activate-noawait ldconfig\n")
  set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${COPYGUARD_GENERATED}/triggers)
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS libvulkan1)
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS vulkan-validationlayers)
  include(CPack)
endif()
