file(GLOB_RECURSE program_sources CONFIGURE_DEPENDS *.cc)
add_executable(linf_program)
linf_add_batch(linf_program cli ${program_sources})
linf_configure_target(linf_program)
set_target_properties(linf_program PROPERTIES
  OUTPUT_NAME linf RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_include_directories(linf_program PRIVATE . ../bindings)
target_link_libraries(linf_program PRIVATE linf CLI11::CLI11 fmt::fmt nlohmann_json::nlohmann_json)
# The program only parses and prints, so it is built for a quick compile.
target_compile_options(linf_program PRIVATE $<$<CONFIG:Release>:-O1>)
