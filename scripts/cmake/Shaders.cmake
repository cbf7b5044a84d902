# copyguard_add_shader(NAME SOURCE [TARGET vulkanX.Y] [DEFINES ...] [FLAGS ...] [PASSES ...] [DEPENDS ...]) compiles,
# optimizes and validates a shader, and writes its words to generated/NAME.inc for an array initializer. FLAGS are
# glslang's, and PASSES take the place of spirv-opt's usual ones.
function(copyguard_add_shader name source)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" TARGET "DEFINES;FLAGS;PASSES;DEPENDS")
  if(NOT arg_TARGET)
    set(arg_TARGET vulkan1.1)
  endif()
  if(NOT arg_PASSES)
    set(arg_PASSES -O --strip-debug)
  endif()
  list(TRANSFORM arg_DEFINES PREPEND -D)
  set(stem ${COPYGUARD_GENERATED}/${name})
  # So that no line information has the path of the checkout.
  file(RELATIVE_PATH relative_source ${PROJECT_SOURCE_DIR} ${source})
  set(compiler ${COPYGUARD_GLSLANG} --quiet -I${COPYGUARD_GENERATED} -Igpu_checks -Isrc)
  if(source MATCHES "\\.spvasm$")
    set(compiler ${COPYGUARD_SPIRV_AS})
  endif()
  add_custom_command(OUTPUT ${stem}.inc
    COMMAND ${COPYGUARD_STACK_RUNNER} ${compiler} --target-env ${arg_TARGET} ${arg_DEFINES} ${arg_FLAGS}
            ${relative_source} -o ${stem}.raw.spv
    COMMAND ${COPYGUARD_STACK_RUNNER} ${COPYGUARD_SPIRV_OPT} --target-env=${arg_TARGET} ${arg_PASSES}
            ${stem}.raw.spv -o ${stem}.spv
    COMMAND ${COPYGUARD_STACK_RUNNER} ${COPYGUARD_SPIRV_VAL} --target-env ${arg_TARGET} ${stem}.spv
    COMMAND Python3::Interpreter ${PROJECT_SOURCE_DIR}/scripts/generators/embed_words.py ${stem}.spv ${stem}.inc
    DEPENDS ${source} ${arg_DEPENDS} ${PROJECT_SOURCE_DIR}/scripts/generators/embed_words.py
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR} COMMENT "Compiling shader ${name}" VERBATIM)
endfunction()
