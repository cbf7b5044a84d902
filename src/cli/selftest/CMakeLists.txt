copyguard_add_library(USES checks cli/device cli/run)
target_link_libraries(copyguard_cli_selftest PRIVATE copyguard::annotations)

copyguard_add_shader(copy_words ${CMAKE_CURRENT_SOURCE_DIR}/shaders/copy_words.comp)
copyguard_needs_generated(copyguard_cli_selftest copy_words ${COPYGUARD_GENERATED}/copy_words.inc)
