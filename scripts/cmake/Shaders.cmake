# copyguard_add_shader(NAME SOURCE [TARGET vulkanX.Y] [DEFINES ...] [DEPENDS ...]) compiles, optimizes and validates a
# shader, and writes its words to generated/NAME.inc for an array initializer.
function(copyguard_add_shader name source)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" TARGET "DEFINES;DEPENDS")
  if(NOT arg_TARGET)
    set(arg_TARGET vulkan1.1)
  endif()
  list(TRANSFORM arg_DEFINES PREPEND -D)
  set(stem ${COPYGUARD_GENERATED}/${name})
  add_custom_command(OUTPUT ${stem}.inc
    COMMAND ${COPYGUARD_STACK_RUNNER} ${COPYGUARD_GLSLANG} --quiet --target-env ${arg_TARGET} ${arg_DEFINES}
            -I${COPYGUARD_GENERATED} -I${PROJECT_SOURCE_DIR}/gpu_checks ${source} -o ${stem}.raw.spv
    COMMAND ${COPYGUARD_STACK_RUNNER} ${COPYGUARD_SPIRV_OPT} --target-env=${arg_TARGET} -O --strip-debug
            ${stem}.raw.spv -o ${stem}.spv
    COMMAND ${COPYGUARD_STACK_RUNNER} ${COPYGUARD_SPIRV_VAL} --target-env ${arg_TARGET} ${stem}.spv
    COMMAND Python3::Interpreter ${PROJECT_SOURCE_DIR}/scripts/generators/embed_words.py ${stem}.spv ${stem}.inc
    DEPENDS ${source} ${arg_DEPENDS} ${PROJECT_SOURCE_DIR}/scripts/generators/embed_words.py
    COMMENT "Compiling shader ${name}" VERBATIM)
endfunction()
