# What the build does its own way on Linux. OnWindows.cmake sets the same variables.

set(COPYGUARD_SYSTEM linux)
set(COPYGUARD_MANIFEST_DIR ${CMAKE_INSTALL_DATADIR}/vulkan/explicit_layer.d)
set(COPYGUARD_LAYER_DIR ${CMAKE_INSTALL_LIBDIR})
set(COPYGUARD_BUILT_LAYER_DIR lib)
set(COPYGUARD_EXPORT [[__attribute__((visibility("default")))]])
set(COPYGUARD_PACKAGE_KINDS TGZ DEB)
# A layer has an exit handler and tables that outlive instances, so it is never unloaded.
set(COPYGUARD_LAYER_LINK_OPTIONS
  LINKER:--version-script=${PROJECT_SOURCE_DIR}/src/base/system/linux/exports.map LINKER:-z,nodelete LINKER:--no-undefined)

# From a path that is relative to the manifest, makes its library_path.
function(copyguard_spell_library_path variable)
endfunction()

# Only the declarations: the library is loaded at run time.
find_path(COPYGUARD_SYSTEM_INCLUDE elfutils/libdwfl.h REQUIRED)

configure_file(docs/copyguard.1 ${PROJECT_BINARY_DIR}/generated/copyguard.1 @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/generated/copyguard.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
