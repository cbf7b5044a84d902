cmake_minimum_required(VERSION 3.25)
project(copyguard VERSION 0.2.0 LANGUAGES CXX
        DESCRIPTION "Vulkan validation layer for the indirect copy commands")

option(COPYGUARD_BUILD_TESTS "Build the tests, the demo and the benchmark" ${PROJECT_IS_TOP_LEVEL})
option(COPYGUARD_WERROR "Treat compiler warnings as errors" OFF)
set(COPYGUARD_SANITIZE "" CACHE STRING "A value for -fsanitize=, such as address,undefined")
set(COPYGUARD_STACK_PREFIX "" CACHE PATH "An unpacked Vulkan stack to use in place of the system's (scripts/build sets it)")
set(COPYGUARD_HEADERS_FROM "" CACHE PATH "For a cross build: the host's folder with the headers of fmt, nlohmann-json, CLI11 and xxHash")

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# Much of a file's time, in the compiler and in clang-tidy, goes to the headers that all files have.
set(CMAKE_UNITY_BUILD ON CACHE BOOL "Compile several files at a time")
set(CMAKE_UNITY_BUILD_BATCH_SIZE 16)
include(GNUInstallDirs)

list(APPEND CMAKE_MODULE_PATH ${PROJECT_SOURCE_DIR}/scripts/cmake)
if(WIN32)
  include(OnWindows)
else()
  include(OnLinux)
endif()
# The build tree is laid out like an installation, so the command finds its layer the same way in both.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/${CMAKE_INSTALL_BINDIR})
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/${COPYGUARD_BUILT_LAYER_DIR})
set(COPYGUARD_GENERATED ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${COPYGUARD_GENERATED})

if(MSVC)
  add_compile_options(/utf-8 /Zc:preprocessor /bigobj /W3 $<$<BOOL:${COPYGUARD_WERROR}>:/WX>)
else()
  # Vulkan structures are initialized by naming a few members and leaving the rest zero.
  add_compile_options(-Wall -Wextra -Wshadow -Wno-missing-field-initializers $<$<BOOL:${COPYGUARD_WERROR}>:-Werror>)
endif()
if(COPYGUARD_SANITIZE)
  # Applications may pass any value as a Vulkan enum, and reporting that is the layer's job.
  add_compile_options(-fsanitize=${COPYGUARD_SANITIZE} -fno-sanitize=enum -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${COPYGUARD_SANITIZE})
  # TSan knows no fences. Ours order reads of what the device writes, which it does not see either.
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-tsan>)
endif()

include(Dependencies)
include(Shaders)
include(Layers)
include(Folders)

add_subdirectory(src)
include(Packaging)
if(COPYGUARD_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
