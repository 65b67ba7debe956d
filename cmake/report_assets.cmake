# Joins the report's HTML, CSS and scripts into one page, as a header that `target` can include.
function(linf_embed_report target)
  set(folder ${PROJECT_SOURCE_DIR}/src/report)
  foreach(name page.html page.css view.js charts.js page.js)
    file(READ ${folder}/${name} ${name})
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${folder}/${name})
  endforeach()
  string(REPLACE "{{style}}" "${page.css}" page "${page.html}")
  string(REPLACE "{{script}}" "${view.js}${charts.js}${page.js}" page "${page}")
  configure_file(${folder}/assets.h.in ${linf_generated}/report/assets.h @ONLY)
  set_source_files_properties(${folder}/report.cc ${linf_generated}/report.cc PROPERTIES
    INCLUDE_DIRECTORIES ${linf_generated})
endfunction()
