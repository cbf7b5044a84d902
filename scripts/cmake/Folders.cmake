# Each folder of src/ is one target, named for its path: src/cli/run is copyguard_cli_run.

# One precompiled header serves every folder.
file(CONFIGURE OUTPUT ${COPYGUARD_GENERATED}/empty.cpp CONTENT "")
add_library(copyguard_common_headers STATIC ${COPYGUARD_GENERATED}/empty.cpp)
target_link_libraries(copyguard_common_headers PRIVATE copyguard_base)
target_precompile_headers(copyguard_common_headers PRIVATE
  <algorithm> <deque> <filesystem> <functional> <map> <memory> <optional> <shared_mutex> <string> <variant> <vector>
  <any> <chrono> <condition_variable> <list> <ranges> <set> <unordered_map> <unordered_set>
  <fmt/format.h> <fmt/ranges.h> <vulkan/vulkan_core.h> <vulkan/utility/vk_dispatch_table.h>
  <vulkan/utility/vk_struct_helper.hpp>)

# All generated files, for tools that read the sources and build nothing.
add_custom_target(copyguard_generated)

# copyguard_use(TARGET FOLDER...) links the folders' libraries. They have to come earlier in src/CMakeLists.txt, which
# rules out cycles.
function(copyguard_use target)
  foreach(folder ${ARGN})
    string(REPLACE / _ used copyguard_${folder})
    if(NOT TARGET ${used})
      message(FATAL_ERROR "${target} may not use src/${folder}, which does not come before it in src/CMakeLists.txt.")
    endif()
    target_link_libraries(${target} PUBLIC ${used})
  endforeach()
endfunction()

# copyguard_add_library([USES FOLDER...]) builds the .cpp files of the current folder.
function(copyguard_add_library)
  cmake_parse_arguments(PARSE_ARGV 0 arg "" "" USES)
  file(RELATIVE_PATH folder ${PROJECT_SOURCE_DIR}/src ${CMAKE_CURRENT_SOURCE_DIR})
  string(REPLACE / _ target copyguard_${folder})
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  add_library(${target} STATIC ${sources})
  target_link_libraries(${target} PUBLIC copyguard_base)
  target_precompile_headers(${target} REUSE_FROM copyguard_common_headers)
  copyguard_use(${target} ${arg_USES})
endfunction()

# The same for a feature, whose folder NAME has to define NAMEFeature().
function(copyguard_add_feature)
  copyguard_add_library(${ARGN})
  cmake_path(GET CMAKE_CURRENT_SOURCE_DIR FILENAME name)
  set_property(GLOBAL APPEND PROPERTY COPYGUARD_FEATURES ${name})
endfunction()

# Links the features, and lists them in features.inc. The target may not include their headers.
function(copyguard_link_features target)
  get_property(features GLOBAL PROPERTY COPYGUARD_FEATURES)
  set(list)
  foreach(name ${features})
    target_link_libraries(${target} PRIVATE copyguard_features_${name})
    string(APPEND list "COPYGUARD_FEATURE(${name})\n")
  endforeach()
  file(CONFIGURE OUTPUT ${COPYGUARD_GENERATED}/features.inc CONTENT "${list}")
endfunction()

# copyguard_needs_generated(TARGET NAME FILE...) has the files made before the target is compiled.
function(copyguard_needs_generated target name)
  add_custom_target(generate_${name} DEPENDS ${ARGN})
  add_dependencies(${target} generate_${name})
  add_dependencies(copyguard_generated generate_${name})
endfunction()

# copyguard_generate_from_registry(TARGET NAME [INPUT...] [BY SCRIPT]) makes NAME.inc from vk.xml with
# scripts/generators/SCRIPT.py, which is NAME.py unless it is given.
function(copyguard_generate_from_registry target name)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" BY "")
  if(NOT arg_BY)
    set(arg_BY ${name})
  endif()
  set(generator ${PROJECT_SOURCE_DIR}/scripts/generators/${arg_BY}.py)
  set(output ${COPYGUARD_GENERATED}/${name}.inc)
  add_custom_command(OUTPUT ${output}
    COMMAND Python3::Interpreter ${generator} ${COPYGUARD_REGISTRY}/vk.xml ${arg_UNPARSED_ARGUMENTS} ${output}
    DEPENDS ${generator} ${COPYGUARD_REGISTRY}/vk.xml VERBATIM)
  copyguard_needs_generated(${target} ${name} ${output})
endfunction()

# copyguard_embed_code(NAME SHADER...) makes embedded/NAME.h. Its embedded::NAME is an array of the shaders' words.
function(copyguard_embed_code name)
  set(arrays)
  foreach(shader ${ARGN})
    string(APPEND arrays "inline constexpr uint32_t ${shader}[] = {\n#include \"${shader}.inc\"\n};\n")
  endforeach()
  list(LENGTH ARGN count)
  list(JOIN ARGN ", " shaders)
  file(CONFIGURE OUTPUT ${COPYGUARD_GENERATED}/embedded/${name}.h @ONLY CONTENT [[#pragma once
#include <array>
#include <cstdint>
#include <span>
namespace copyguard::embedded {
@arrays@inline constexpr std::array<std::span<const uint32_t>, @count@> @name@{@shaders@};
}
]])
endfunction()

# copyguard_embed_shader(TARGET NAME SOURCE [FOR_IMAGES] [PASSES ...]) makes embedded/NAME.h. Its embedded::NAME has
# the code twice: plain, and for the Vulkan memory model.
function(copyguard_embed_shader target name source)
  cmake_parse_arguments(PARSE_ARGV 3 arg FOR_IMAGES "" PASSES)
  set(image 0)
  if(arg_FOR_IMAGES)
    set(image 1)
  endif()
  cmake_path(ABSOLUTE_PATH source)
  file(GLOB included CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/gpu_checks/*.glsl shaders/*.glsl
       ${PROJECT_SOURCE_DIR}/src/features/shaders/spirv/shaders/*.glsl)
  foreach(memory_model 0 1)
    # The Vulkan memory model needs the SPIR-V of Vulkan 1.1.
    copyguard_add_shader(${name}_${memory_model} ${source}
      TARGET vulkan1.${memory_model} DEFINES IMAGE=${image} MEMORY_MODEL=${memory_model} PASSES ${arg_PASSES}
      DEPENDS ${included} ${COPYGUARD_GENERATED}/rule_bits.glsl)
  endforeach()
  copyguard_embed_code(${name} ${name}_0 ${name}_1)
  copyguard_needs_generated(${target} ${name} ${COPYGUARD_GENERATED}/${name}_0.inc ${COPYGUARD_GENERATED}/${name}_1.inc)
  add_dependencies(generate_${name} generate_rules)
endfunction()
