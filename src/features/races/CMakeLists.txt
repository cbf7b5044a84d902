copyguard_add_feature(USES features/shaders)
copyguard_generate_from_registry(copyguard_features_races stage_order)
copyguard_embed_shader(copyguard_features_races save_records shaders/save_records.comp)

file(GLOB hooks CONFIGURE_DEPENDS hooks/*.cpp)
target_sources(copyguard_features_races PRIVATE ${hooks})
# In one unit with the rest, GCC runs out of its budget for inlining, and each direct copy or draw pays for the calls.
set_source_files_properties(hooks/draw_hooks.cpp hooks/transfer_hooks.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
