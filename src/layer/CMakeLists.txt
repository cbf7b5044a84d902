file(GLOB sources CONFIGURE_DEPENDS *.cpp)
copyguard_add_layer(VkLayer_copyguard VkLayer_copyguard.json.in ${PROJECT_BINARY_DIR}/${COPYGUARD_MANIFEST_DIR} ${sources})
# In one unit with the rest, GCC runs out of its budget for inlining, and each direct copy or draw pays for the calls.
set_source_files_properties(draw_hooks.cpp transfer_hooks.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
copyguard_use(VkLayer_copyguard layer/setup layer/copy_recording)
copyguard_generate_from_registry(VkLayer_copyguard harmless_commands BY command_lists)
copyguard_generate_from_registry(VkLayer_copyguard touching_commands BY command_lists)
target_precompile_headers(VkLayer_copyguard REUSE_FROM copyguard_common_headers)
copyguard_install_layer(VkLayer_copyguard VkLayer_copyguard.json.in)
