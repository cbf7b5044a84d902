# copyguard_add_layer(NAME MANIFEST_TEMPLATE MANIFEST_DIR SOURCES...) builds libNAME.so and its manifest, which names
# the library by a relative path so that the tree can be moved.
function(copyguard_add_layer name template manifest_dir)
  add_library(${name} MODULE ${ARGN})
  set(exports ${PROJECT_SOURCE_DIR}/src/layer/exports.map)
  # The layer has an exit handler and tables that outlive instances, so it is never unloaded.
  target_link_options(${name} PRIVATE LINKER:--version-script=${exports} LINKER:-z,nodelete LINKER:--no-undefined)
  set_target_properties(${name} PROPERTIES LINK_DEPENDS ${exports})
  target_link_libraries(${name} PRIVATE copyguard_base)
  file(RELATIVE_PATH LIBRARY_PATH ${manifest_dir} ${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/lib${name}.so)
  configure_file(${template} ${manifest_dir}/${name}.json @ONLY)
endfunction()

function(copyguard_install_layer name template)
  file(RELATIVE_PATH LIBRARY_PATH ${CMAKE_INSTALL_FULL_DATADIR}/vulkan/explicit_layer.d
       ${CMAKE_INSTALL_FULL_LIBDIR}/lib${name}.so)
  # With a suffix, so that nobody who looks for the manifest in the build tree finds this one.
  configure_file(${template} ${COPYGUARD_GENERATED}/${name}.json.installed @ONLY)
  install(TARGETS ${name} LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
  install(FILES ${COPYGUARD_GENERATED}/${name}.json.installed DESTINATION ${COPYGUARD_MANIFEST_DIR} RENAME ${name}.json)
endfunction()
