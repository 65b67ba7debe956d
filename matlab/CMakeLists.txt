# Leaves the package at matlab/+linf in the build folder, with a gateway for each program asked for.
set(package ${CMAKE_CURRENT_BINARY_DIR}/+linf)
linf_copy_files(+linf/+internal ${package}/+internal *.m)
file(GLOB functions CONFIGURE_DEPENDS +linf/*.m)
add_custom_command(OUTPUT ${package}/Contents.m
  COMMAND linf_describe_options matlab ${package} ${functions}
  DEPENDS linf_describe_options ${functions})
add_custom_target(linf_matlab_functions DEPENDS ${package}/Contents.m)

function(linf_configure_gateway target)
  linf_configure_target(${target})
  add_dependencies(${target} linf_matlab_functions)
  target_link_libraries(${target} linf_bindings)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
  set_target_properties(${target} PROPERTIES
    OUTPUT_NAME gateway LIBRARY_OUTPUT_DIRECTORY ${package}/+internal)
endfunction()

if(LINF_BUILD_OCTAVE)
  find_program(LINF_MKOCTFILE mkoctfile)
  if(NOT LINF_MKOCTFILE)
    message(FATAL_ERROR "linf needs mkoctfile. On Debian or Ubuntu: apt-get install octave-dev")
  endif()
  execute_process(COMMAND ${LINF_MKOCTFILE} -p OCTINCLUDEDIR
    OUTPUT_VARIABLE octave_headers OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  add_library(linf_octave MODULE gateway.cc)
  target_include_directories(linf_octave SYSTEM PRIVATE ${octave_headers})
  set_target_properties(linf_octave PROPERTIES PREFIX "" SUFFIX .mex)
  linf_configure_gateway(linf_octave)
endif()

if(LINF_BUILD_MATLAB)
  find_package(Matlab REQUIRED)
  matlab_add_mex(NAME linf_matlab SRC gateway.cc)
  linf_configure_gateway(linf_matlab)
endif()
