cmake_minimum_required(VERSION 3.25)
project(upload_pages LANGUAGES CXX)
set(CMAKE_CXX_STANDARD 20)

find_package(Vulkan REQUIRED)
find_path(VMA_INCLUDE_DIR vk_mem_alloc.h HINTS ${Vulkan_INCLUDE_DIR} PATH_SUFFIXES vma REQUIRED)
find_program(GLSLANG NAMES glslang glslangValidator HINTS $ENV{VULKAN_SDK}/bin REQUIRED)

# Lets the target's sources include NAME.inc, which has the SPIR-V words of the shader NAME. With -g they have its lines.
function(add_shader target source)
  cmake_path(ABSOLUTE_PATH source)
  cmake_path(GET source FILENAME name)
  add_custom_command(OUTPUT ${name}.inc DEPENDS ${source} VERBATIM
    COMMAND ${GLSLANG} --quiet --target-env vulkan1.3 -g -x ${source} -o ${name}.inc)
  target_sources(${target} PRIVATE ${name}.inc)
  target_include_directories(${target} PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
endfunction()

add_library(gpu STATIC gpu.cpp vma.cpp)
target_include_directories(gpu SYSTEM PUBLIC ${VMA_INCLUDE_DIR})
target_link_libraries(gpu PUBLIC Vulkan::Vulkan)

add_executable(upload_ring ring.cpp)
target_link_libraries(upload_ring PRIVATE gpu)

add_executable(upload_pages main.cpp)
add_shader(upload_pages write_records.comp)
target_link_libraries(upload_pages PRIVATE gpu)

find_package(copyguard REQUIRED)
add_executable(stream_pages stream_pages.cpp)
target_link_libraries(stream_pages PRIVATE gpu copyguard::annotations)

enable_testing()
copyguard_add_test(NAME ring COMMAND upload_ring OPTIONS --sync --host --emulate --require-copies)
copyguard_add_test(NAME stream COMMAND stream_pages OPTIONS --sync --emulate --require-copies)
copyguard_add_test(NAME upload COMMAND upload_pages OPTIONS --sync --shaders --emulate --require-copies)
