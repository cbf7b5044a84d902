copyguard_add_library(USES base/text base/messages)
file(RELATIVE_PATH manifests_from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${COPYGUARD_FULL_MANIFEST_DIR})
target_compile_definitions(copyguard_cli_common PRIVATE COPYGUARD_MANIFESTS_FROM_BIN="${manifests_from_bin}")
