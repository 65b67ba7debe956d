execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(nanobind CONFIG QUIET)
if(NOT nanobind_FOUND)
  message(FATAL_ERROR "linf needs nanobind: ${Python_EXECUTABLE} -m pip install nanobind")
endif()

# From Python 3.12 on, one wheel serves every later version.
nanobind_add_module(linf_python STABLE_ABI NB_SUPPRESS_WARNINGS module.cc)
linf_configure_target(linf_python)
target_link_libraries(linf_python PRIVATE linf_bindings)
target_link_options(linf_python PRIVATE $<$<PLATFORM_ID:Linux>:LINKER:--exclude-libs,ALL>)

# Leaves an importable package at python/linf in the build folder.
set(package ${CMAKE_CURRENT_BINARY_DIR}/linf)
set_target_properties(linf_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package})
linf_copy_files(linf ${package} *.py *.pyi py.typed)
set(keywords ${package}/_keywords.py)
add_custom_command(OUTPUT ${keywords} COMMAND linf_describe_options python ${keywords}
  DEPENDS linf_describe_options)
target_sources(linf_python PRIVATE ${keywords})

if(SKBUILD)
  install(TARGETS linf_python DESTINATION linf)
  install(FILES ${keywords} DESTINATION linf)
  install(TARGETS linf_program DESTINATION linf/bin)
  install(PROGRAMS launcher.py DESTINATION ${SKBUILD_SCRIPTS_DIR} RENAME linf)
  include(${PROJECT_SOURCE_DIR}/cmake/notices.cmake)
endif()
