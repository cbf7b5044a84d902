copyguard_add_library(USES chains checks spirv driver)

foreach(size small large)
  copyguard_embed_shader(copyguard_prepass ${size}_memory ${PROJECT_SOURCE_DIR}/gpu_checks/${size}_calls.comp)
  copyguard_embed_shader(copyguard_prepass ${size}_image ${PROJECT_SOURCE_DIR}/gpu_checks/${size}_calls.comp FOR_IMAGES)
endforeach()
