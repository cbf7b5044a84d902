copyguard_add_library()

set(generator ${PROJECT_SOURCE_DIR}/scripts/generators/spirv_grammar.py)
set(grammar ${COPYGUARD_SPIRV_INCLUDE}/spirv/unified1/spirv.core.grammar.json)
add_custom_command(OUTPUT ${COPYGUARD_GENERATED}/spirv_grammar.inc
  COMMAND Python3::Interpreter ${generator} ${grammar} ${COPYGUARD_GENERATED}/spirv_grammar.inc
  DEPENDS ${generator} ${grammar} VERBATIM)
copyguard_needs_generated(copyguard_features_shaders_spirv spirv_grammar ${COPYGUARD_GENERATED}/spirv_grammar.inc)

# Its noinline functions have to stay functions, and keep their names.
copyguard_embed_shader(copyguard_features_shaders_spirv observer shaders/observer.comp
  PASSES --inline-entry-points-exhaustive --eliminate-dead-functions --ssa-rewrite --simplify-instructions
         --eliminate-dead-branches --merge-blocks --simplify-instructions --redundancy-elimination
         --eliminate-dead-code-aggressive --merge-blocks)
