copyguard_add_library()

set(table ${PROJECT_SOURCE_DIR}/vuid_tables/rules.ini)
set(generator ${PROJECT_SOURCE_DIR}/vuid_tables/generate.py)
set(outputs rule_names.inc rule_rows.inc rule_bits.glsl)
list(TRANSFORM outputs PREPEND ${COPYGUARD_GENERATED}/)
add_custom_command(OUTPUT ${outputs}
  COMMAND Python3::Interpreter ${generator} ${table} ${COPYGUARD_REGISTRY}/validusage.json ${COPYGUARD_GENERATED}
  DEPENDS ${generator} ${table} ${COPYGUARD_REGISTRY}/validusage.json
  COMMENT "Generating the rule tables" VERBATIM)
copyguard_needs_generated(copyguard_base_rules rules ${outputs})
