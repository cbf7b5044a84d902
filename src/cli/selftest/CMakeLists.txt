copyguard_add_library(USES copies/checks cli/device cli/run)
target_link_libraries(copyguard_cli_selftest PRIVATE copyguard::annotations)

function(add_word_copiers source)
  foreach(input ${ARGN})
    string(TOLOWER copy_words_from_${input} name)
    copyguard_add_shader(${name} ${CMAKE_CURRENT_SOURCE_DIR}/shaders/${source} DEFINES ${input})
    copyguard_needs_generated(copyguard_cli_selftest ${name} ${COPYGUARD_GENERATED}/${name}.inc)
  endforeach()
endfunction()

add_word_copiers(copy_words.comp STORAGE_BUFFER UNIFORM_BUFFER TEXEL_BUFFER SAMPLED_IMAGE STORAGE_IMAGE WORKGROUP_COUNT)
add_word_copiers(copy_words.vert VERTEX_ATTRIBUTE VERTEX_INDEX)
