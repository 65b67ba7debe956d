# Joins the report's HTML, CSS and scripts into one page, as a header that `target` can include.
function(linf_embed_report target)
  set(folder ${PROJECT_SOURCE_DIR}/src/report)
  foreach(name page.html page.css view.js charts.js page.js)
    file(READ ${folder}/${name} ${name})
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${folder}/${name})
  endforeach()
  string(REPLACE "{{style}}" "${page.css}" page "${page.html}")
  string(REPLACE "{{script}}" "${view.js}${charts.js}${page.js}" page "${page}")
  configure_file(${folder}/assets.h.in ${PROJECT_BINARY_DIR}/generated/report/assets.h @ONLY)
  # On one file only, so that the others' compiler flags do not depend on the build folder.
  set_source_files_properties(${folder}/report.cc TARGET_DIRECTORY ${target} PROPERTIES
    INCLUDE_DIRECTORIES ${PROJECT_BINARY_DIR}/generated)
endfunction()
