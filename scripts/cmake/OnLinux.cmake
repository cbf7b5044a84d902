# What the build does its own way on Linux. OnWindows.cmake sets the same variables.

set(COPYGUARD_SYSTEM linux)
set(COPYGUARD_MANIFEST_DIR ${CMAKE_INSTALL_DATADIR}/vulkan/explicit_layer.d)
set(COPYGUARD_LAYER_DIR ${CMAKE_INSTALL_LIBDIR})
set(COPYGUARD_BUILT_LAYER_DIR lib)
set(COPYGUARD_EXPORT [[__attribute__((visibility("default")))]])
set(COPYGUARD_PACKAGE_KINDS TGZ DEB)
# A layer has an exit handler and tables that outlive instances, so it is never unloaded.
set(COPYGUARD_LAYER_LINK_OPTIONS
  LINKER:--version-script=${PROJECT_SOURCE_DIR}/src/system/linux/exports.map LINKER:-z,nodelete LINKER:--no-undefined)

# From a path that is relative to the manifest, makes its library_path.
function(copyguard_spell_library_path variable)
endfunction()

# Debian's libbacktrace lies among GCC's own files, whose other headers are not for every compiler.
execute_process(COMMAND ${CMAKE_CXX_COMPILER} -print-file-name=libbacktrace.a OUTPUT_VARIABLE of_compiler
                OUTPUT_STRIP_TRAILING_WHITESPACE)
cmake_path(GET of_compiler PARENT_PATH of_compiler)
find_library(COPYGUARD_BACKTRACE NAMES libbacktrace.a backtrace HINTS ${of_compiler} REQUIRED)
find_file(COPYGUARD_BACKTRACE_HEADER backtrace.h HINTS ${of_compiler}/include REQUIRED)
set(COPYGUARD_SYSTEM_INCLUDE ${PROJECT_BINARY_DIR}/backtrace_include)
file(MAKE_DIRECTORY ${COPYGUARD_SYSTEM_INCLUDE})
file(CREATE_LINK ${COPYGUARD_BACKTRACE_HEADER} ${COPYGUARD_SYSTEM_INCLUDE}/backtrace.h SYMBOLIC)
set(COPYGUARD_SYSTEM_LIBRARIES ${COPYGUARD_BACKTRACE})
set(COPYGUARD_SYSTEM_NOTICES --header libbacktrace ${COPYGUARD_BACKTRACE_HEADER})

configure_file(docs/copyguard.1 ${PROJECT_BINARY_DIR}/generated/copyguard.1 @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/generated/copyguard.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
