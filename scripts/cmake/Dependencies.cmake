# Finds the Vulkan SDK's parts, on the system or in COPYGUARD_STACK_PREFIX, and the other libraries.

set(COPYGUARD_STACK_RUNNER "")
if(COPYGUARD_STACK_PREFIX)
  set(sdk ${COPYGUARD_STACK_PREFIX}/usr)
  set(sdk_libraries ${sdk}/lib/${CMAKE_LIBRARY_ARCHITECTURE})
  set(sdk_search HINTS ${sdk} NO_DEFAULT_PATH)
  # The prefix has a newer libc, so its programs run through its own loader and its other headers stay out of sight.
  file(GLOB loader ${sdk_libraries}/ld-linux-*.so.*)
  set(COPYGUARD_STACK_RUNNER ${loader} --library-path ${sdk_libraries})
  set(Vulkan_INCLUDE_DIR ${PROJECT_BINARY_DIR}/vulkan_include CACHE PATH "" FORCE)
  set(Vulkan_LIBRARY ${sdk_libraries}/libvulkan.so.1 CACHE FILEPATH "" FORCE)
  file(MAKE_DIRECTORY ${Vulkan_INCLUDE_DIR})
  foreach(entry vulkan vk_video vk_mem_alloc.h)
    file(CREATE_LINK ${sdk}/include/${entry} ${Vulkan_INCLUDE_DIR}/${entry} SYMBOLIC)
  endforeach()
endif()

set(remedy "Install a recent Vulkan SDK (1.4.363 is known to work), or run scripts/build, which unpacks one without changing the system.")
find_package(Vulkan QUIET)
if(NOT Vulkan_INCLUDE_DIR)
  message(FATAL_ERROR "No Vulkan headers were found. ${remedy}")
endif()
# The copy commands, and the newest extensions whose state the pre-pass has to respect.
foreach(extension VK_KHR_copy_memory_indirect VK_EXT_descriptor_heap VK_KHR_device_address_commands)
  file(STRINGS ${Vulkan_INCLUDE_DIR}/vulkan/vulkan_core.h defined REGEX "define ${extension} ")
  if(NOT defined)
    message(FATAL_ERROR "The Vulkan headers in ${Vulkan_INCLUDE_DIR} (${Vulkan_VERSION}) are too old: they lack ${extension}. ${remedy}")
  endif()
endforeach()
if(NOT COPYGUARD_STACK_PREFIX)
  cmake_path(GET Vulkan_INCLUDE_DIR PARENT_PATH sdk)
  set(sdk_search HINTS ${sdk} $ENV{VULKAN_SDK})
endif()

find_path(COPYGUARD_REGISTRY validusage.json ${sdk_search} PATH_SUFFIXES share/vulkan/registry)
find_library(COPYGUARD_LAYER_SETTINGS VulkanLayerSettings ${sdk_search} PATH_SUFFIXES lib lib/${CMAKE_LIBRARY_ARCHITECTURE})
find_path(COPYGUARD_VMA_INCLUDE vk_mem_alloc.h HINTS ${Vulkan_INCLUDE_DIR} PATH_SUFFIXES vma)
find_program(COPYGUARD_GLSLANG NAMES glslang glslangValidator ${sdk_search} PATH_SUFFIXES bin)
find_program(COPYGUARD_SPIRV_OPT spirv-opt ${sdk_search} PATH_SUFFIXES bin)
find_program(COPYGUARD_SPIRV_VAL spirv-val ${sdk_search} PATH_SUFFIXES bin)
foreach(part REGISTRY LAYER_SETTINGS VMA_INCLUDE GLSLANG SPIRV_OPT SPIRV_VAL)
  if(NOT COPYGUARD_${part})
    message(FATAL_ERROR "COPYGUARD_${part}, a part of the Vulkan SDK, was not found. ${remedy}")
  endif()
endforeach()

find_package(Python3 3.9 REQUIRED COMPONENTS Interpreter)
find_package(Threads REQUIRED)
find_package(fmt 9 REQUIRED)
find_package(nlohmann_json 3.11 REQUIRED)
find_package(CLI11 2 REQUIRED)
find_path(COPYGUARD_XXHASH_INCLUDE xxhash.h REQUIRED)

# Debian's libbacktrace lies among GCC's own files, whose other headers are not for every compiler.
execute_process(COMMAND ${CMAKE_CXX_COMPILER} -print-file-name=libbacktrace.a OUTPUT_VARIABLE of_compiler
                OUTPUT_STRIP_TRAILING_WHITESPACE)
cmake_path(GET of_compiler PARENT_PATH of_compiler)
find_library(COPYGUARD_BACKTRACE NAMES libbacktrace.a backtrace HINTS ${of_compiler} REQUIRED)
find_file(COPYGUARD_BACKTRACE_HEADER backtrace.h HINTS ${of_compiler}/include REQUIRED)
set(COPYGUARD_BACKTRACE_INCLUDE ${PROJECT_BINARY_DIR}/backtrace_include)
file(MAKE_DIRECTORY ${COPYGUARD_BACKTRACE_INCLUDE})
file(CREATE_LINK ${COPYGUARD_BACKTRACE_HEADER} ${COPYGUARD_BACKTRACE_INCLUDE}/backtrace.h SYMBOLIC)

# Nothing links the loader: the layers are called by it, and the programs load it at run time.
# fmt and xxHash are used as headers, so that the layer brings no library into the application.
add_library(copyguard_base INTERFACE)
target_include_directories(copyguard_base SYSTEM INTERFACE
  ${Vulkan_INCLUDE_DIR} ${COPYGUARD_VMA_INCLUDE} ${COPYGUARD_XXHASH_INCLUDE})
target_include_directories(copyguard_base INTERFACE
  ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/gpu_checks ${COPYGUARD_GENERATED})
target_compile_definitions(copyguard_base INTERFACE VK_NO_PROTOTYPES COPYGUARD_VERSION="${PROJECT_VERSION}")
target_link_libraries(copyguard_base INTERFACE fmt::fmt-header-only Threads::Threads ${CMAKE_DL_LIBS})
