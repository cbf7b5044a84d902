set(rule_table ${PROJECT_SOURCE_DIR}/vuid_tables/rules.ini)
set(rule_files rule_names.inc rule_rows.inc rule_bits.glsl)
list(TRANSFORM rule_files PREPEND ${COPYGUARD_GENERATED}/)
add_custom_command(OUTPUT ${rule_files}
  COMMAND Python3::Interpreter ${PROJECT_SOURCE_DIR}/vuid_tables/generate.py ${rule_table}
          ${COPYGUARD_REGISTRY}/validusage.json ${COPYGUARD_GENERATED}
  DEPENDS ${PROJECT_SOURCE_DIR}/vuid_tables/generate.py ${rule_table} ${COPYGUARD_REGISTRY}/validusage.json
  COMMENT "Generating the rule tables" VERBATIM)
add_custom_command(OUTPUT ${COPYGUARD_GENERATED}/structure_sizes.inc
  COMMAND Python3::Interpreter ${PROJECT_SOURCE_DIR}/scripts/generators/structure_sizes.py ${COPYGUARD_REGISTRY}/vk.xml
          ${Vulkan_INCLUDE_DIR}/vulkan/vulkan_core.h ${COPYGUARD_GENERATED}/structure_sizes.inc
  DEPENDS ${PROJECT_SOURCE_DIR}/scripts/generators/structure_sizes.py ${COPYGUARD_REGISTRY}/vk.xml VERBATIM)
foreach(name harmless_commands stage_order)
  add_custom_command(OUTPUT ${COPYGUARD_GENERATED}/${name}.inc
    COMMAND Python3::Interpreter ${PROJECT_SOURCE_DIR}/scripts/generators/${name}.py ${COPYGUARD_REGISTRY}/vk.xml
            ${COPYGUARD_GENERATED}/${name}.inc
    DEPENDS ${PROJECT_SOURCE_DIR}/scripts/generators/${name}.py ${COPYGUARD_REGISTRY}/vk.xml VERBATIM)
endforeach()

file(GLOB shared_glsl CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/gpu_checks/*.glsl */shaders/*.glsl)
set(generated ${rule_files} ${COPYGUARD_GENERATED}/structure_sizes.inc
  ${COPYGUARD_GENERATED}/harmless_commands.inc ${COPYGUARD_GENERATED}/stage_order.inc)
function(add_prepass_shader name source image)
  foreach(memory_model 0 1)
    # The Vulkan memory model needs the SPIR-V of Vulkan 1.1.
    copyguard_add_shader(${name}_${memory_model} ${PROJECT_SOURCE_DIR}/${source}
      TARGET vulkan1.${memory_model} DEFINES IMAGE=${image} MEMORY_MODEL=${memory_model}
      DEPENDS ${shared_glsl} ${COPYGUARD_GENERATED}/rule_bits.glsl)
    list(APPEND generated ${COPYGUARD_GENERATED}/${name}_${memory_model}.inc)
  endforeach()
  set(generated ${generated} PARENT_SCOPE)
endfunction()
add_prepass_shader(small_memory gpu_checks/small_calls.comp 0)
add_prepass_shader(large_memory gpu_checks/large_calls.comp 0)
add_prepass_shader(small_image gpu_checks/small_calls.comp 1)
add_prepass_shader(large_image gpu_checks/large_calls.comp 1)
add_prepass_shader(copy_memory src/reference/shaders/copy_records.comp 0)
add_prepass_shader(copy_image src/reference/shaders/copy_records.comp 1)
add_prepass_shader(verify_records src/reference/shaders/verify_records.comp 0)
add_prepass_shader(staged_blocks src/reference/shaders/staged_blocks.comp 0)
add_prepass_shader(snapshot src/races/shaders/snapshot.comp 0)
add_custom_target(copyguard_generated DEPENDS ${generated})

set(common_headers <algorithm> <map> <memory> <optional> <string> <vector> <fmt/format.h> <vulkan/vulkan_core.h>)

# All that differs by system.
file(GLOB system_sources CONFIGURE_DEPENDS system/${COPYGUARD_SYSTEM}/*.cpp)
add_library(copyguard_system STATIC ${system_sources})
target_include_directories(copyguard_system SYSTEM PRIVATE ${COPYGUARD_SYSTEM_INCLUDE})
target_link_libraries(copyguard_system PUBLIC copyguard_base PRIVATE ${COPYGUARD_SYSTEM_LIBRARIES})
# Only the command starts programs, and a layer should not link what does.
set_source_files_properties(system/${COPYGUARD_SYSTEM}/children.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# What the layers and the command share.
add_library(copyguard_messages STATIC
  rules/rule.cpp messages/message.cpp messages/json.cpp messages/event_stream.cpp messages/stack_and_process.cpp text/decode.cpp)
target_link_libraries(copyguard_messages PUBLIC copyguard_system nlohmann_json::nlohmann_json)
add_dependencies(copyguard_messages copyguard_generated)

add_library(copyguard_capture STATIC capture/capture.cpp capture/capture_file.cpp capture/compact.cpp)
target_link_libraries(copyguard_capture PUBLIC copyguard_messages)

add_library(copyguard_suppressions STATIC suppressions/function_names.cpp suppressions/suppressions.cpp text/wildcards.cpp)
target_link_libraries(copyguard_suppressions PUBLIC copyguard_messages)

add_library(copyguard_state STATIC
  state/address_history.cpp state/address_space.cpp state/compute_state.cpp state/image.cpp state/render_pass.cpp
  state/segment_tree.cpp state/segments.cpp races/usage.cpp)
target_link_libraries(copyguard_state PUBLIC copyguard_base)
add_dependencies(copyguard_state copyguard_generated)

set(manifests ${PROJECT_BINARY_DIR}/${COPYGUARD_MANIFEST_DIR})
copyguard_add_layer(VkLayer_copyguard layer/VkLayer_copyguard.json.in ${manifests}
  races/dispatch_log.cpp
  prepass/check_shaders.cpp reference/reference_shaders.cpp
  checks/call_checks.cpp checks/image_checks.cpp checks/image_targets.cpp
  driver/block_pool.cpp prepass/call_group.cpp prepass/injected_checks.cpp driver/application_state.cpp driver/pipelines.cpp
  prepass/record_source.cpp prepass/recorded_call.cpp prepass/execution_wrapper.cpp
  races/snapshot_slot.cpp prepass/tree_mirror.cpp driver/vma.cpp
  reference/emulated_copy.cpp reference/reference_copy.cpp reference/staged_image.cpp reference/staging_plan.cpp
  reference/verification.cpp
  results/bad_records.cpp results/box_overlaps.cpp results/call_results.cpp results/capture_call.cpp
  results/decode.cpp results/driver_faults.cpp results/linear_aliases.cpp results/pieces.cpp
  results/range_overlaps.cpp
  races/call_accesses.cpp races/conflict.cpp races/exact_search.cpp races/hazard_search.cpp races/history.cpp
  races/resolve.cpp races/shader_writes.cpp races/tracer.cpp
  submit/executions.cpp races/hazard_watch.cpp submit/pending_findings.cpp queues/queue_order.cpp submit/submissions.cpp
  report/pending_callbacks.cpp
  report/capture_folder.cpp report/describe.cpp report/describe_driver_fault.cpp report/describe_hazard.cpp
  report/listeners.cpp report/phrases.cpp report/record_dump.cpp report/reporter.cpp
  settings/application_settings.cpp settings/settings.cpp settings/settings_file.cpp
  layer/buffer_hooks.cpp chains/chain_copy.cpp layer/command_buffer_hooks.cpp layer/compute_state_hooks.cpp
  layer/context.cpp layer/copy_hooks.cpp layer/debug_name_hooks.cpp layer/device_request.cpp layer/entry.cpp
  layer/image_hooks.cpp layer/layout_hooks.cpp layer/process_end.cpp layer/query_hooks.cpp
  layer/secondary_hooks.cpp layer/submit_editor.cpp layer/submit_hooks.cpp layer/sync_object_hooks.cpp
  races/dependency_log.cpp layer/dispatch_hooks.cpp layer/tool_hooks.cpp layer/transfer_hooks.cpp
  races/transfer_log.cpp layer/wait_hooks.cpp
  layer/copy_recorder.cpp layer/offer.cpp layer/offer_hooks.cpp layer/readable_images.cpp layer/stage_translation.cpp)
target_link_libraries(VkLayer_copyguard PRIVATE copyguard_capture copyguard_state copyguard_suppressions)
target_compile_definitions(VkLayer_copyguard PRIVATE
  VMA_STATIC_VULKAN_FUNCTIONS=0 VMA_DYNAMIC_VULKAN_FUNCTIONS=0 VMA_STATS_STRING_ENABLED=0)
target_precompile_headers(VkLayer_copyguard PRIVATE ${common_headers} <deque> <functional> <shared_mutex> <variant>
  <vulkan/utility/vk_dispatch_table.h> <vulkan/utility/vk_struct_helper.hpp>)
set_source_files_properties(driver/vma.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
copyguard_install_layer(VkLayer_copyguard layer/VkLayer_copyguard.json.in)

copyguard_add_layer(VkLayer_copyguard_tap tap/VkLayer_copyguard_tap.json.in ${manifests} tap/tap.cpp)
target_link_libraries(VkLayer_copyguard_tap PRIVATE copyguard_messages)
copyguard_install_layer(VkLayer_copyguard_tap tap/VkLayer_copyguard_tap.json.in)

add_executable(copyguard
  cli/doctor.cpp cli/explain.cpp cli/files.cpp cli/loader.cpp cli/main.cpp cli/outputs.cpp cli/remedies.cpp
  cli/report_command.cpp
  cli/formats/baseline.cpp cli/formats/examples.cpp cli/formats/grouping.cpp cli/formats/html.cpp
  cli/formats/junit.cpp cli/formats/merge.cpp cli/formats/pictures.cpp cli/formats/report_file.cpp
  cli/formats/run_report.cpp cli/formats/sarif.cpp cli/formats/sources.cpp cli/formats/summary.cpp
  cli/formats/test_list.cpp
  cli/replay/minimize.cpp cli/replay/rebuilt_buffers.cpp cli/replay/rebuilt_image.cpp cli/replay/replay.cpp
  cli/replay/replay_device.cpp cli/replay/worker.cpp
  cli/run/console.cpp cli/run/ctest_names.cpp cli/run/each.cpp cli/run/environment.cpp cli/run/event_collector.cpp
  cli/run/khronos_duplicates.cpp cli/run/layer_order.cpp cli/run/run.cpp cli/run/test_process.cpp cli/run/verdicts.cpp)
add_executable(copyguard::copyguard ALIAS copyguard)
file(RELATIVE_PATH manifests_from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${COPYGUARD_FULL_MANIFEST_DIR})
target_compile_definitions(copyguard PRIVATE COPYGUARD_MANIFESTS_FROM_BIN="${manifests_from_bin}")
target_link_libraries(copyguard PRIVATE copyguard_capture copyguard_state copyguard_suppressions CLI11::CLI11)
target_precompile_headers(copyguard PRIVATE ${common_headers} <filesystem> <fmt/ranges.h>)
add_dependencies(copyguard VkLayer_copyguard VkLayer_copyguard_tap)
