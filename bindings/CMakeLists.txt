file(GLOB binding_sources CONFIGURE_DEPENDS *.cc)
list(FILTER binding_sources EXCLUDE REGEX "/describe_options.cc$")
add_library(linf_bindings STATIC)
linf_add_batch(linf_bindings bindings ${binding_sources})
target_include_directories(linf_bindings PUBLIC .)
target_link_libraries(linf_bindings PUBLIC linf PRIVATE fmt::fmt)

add_executable(linf_describe_options describe_options.cc)
target_link_libraries(linf_describe_options PRIVATE linf fmt::fmt)

# They only copy arguments and print, so they are built for a quick compile.
foreach(target linf_bindings linf_describe_options)
  linf_configure_target(${target})
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
endforeach()
