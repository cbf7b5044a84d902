copyguard_add_library(USES timeline copies/checks)

foreach(size small large)
  copyguard_embed_shader(copyguard_copies_prepass ${size}_memory ${PROJECT_SOURCE_DIR}/gpu_checks/${size}_calls.comp)
  copyguard_embed_shader(copyguard_copies_prepass ${size}_image ${PROJECT_SOURCE_DIR}/gpu_checks/${size}_calls.comp FOR_IMAGES)
endforeach()
