# What the build does its own way on Windows. OnLinux.cmake sets the same variables.

set(COPYGUARD_SYSTEM windows)
set(COPYGUARD_MANIFEST_DIR ${CMAKE_INSTALL_BINDIR})
set(COPYGUARD_LAYER_DIR ${CMAKE_INSTALL_BINDIR})
set(COPYGUARD_BUILT_LAYER_DIR ${CMAKE_INSTALL_BINDIR})
set(COPYGUARD_EXPORT "__declspec(dllexport)")
set(COPYGUARD_PACKAGE_KINDS ZIP)
set(COPYGUARD_SYSTEM_LIBRARIES advapi32 shell32)
set(CMAKE_SHARED_MODULE_PREFIX "")
add_compile_definitions(NOMINMAX WIN32_LEAN_AND_MEAN _WIN32_WINNT=0x0A00)

# The loader looks for a bare file name on the system's search path, and not beside the manifest.
function(copyguard_spell_library_path variable)
  string(REPLACE "/" [[\\]] spelled "./${${variable}}")
  set(${variable} ${spelled} PARENT_SCOPE)
endfunction()

# No runtime DLL: the application may have another version of it.
set(CMAKE_MSVC_RUNTIME_LIBRARY MultiThreaded$<$<CONFIG:Debug>:Debug>)
if(MINGW)
  add_link_options(-static)
  add_compile_options(-Wa,-mbig-obj "SHELL:-include ${PROJECT_SOURCE_DIR}/src/base/system/windows/mingw.h")
  set(COPYGUARD_SYSTEM_NOTICES --package "The GCC runtime libraries" gcc-mingw-w64-base
                               --package "The MinGW-w64 runtime and winpthreads" mingw-w64-common)
endif()
