file(GLOB binding_sources CONFIGURE_DEPENDS *.cc)
add_library(linf_bindings STATIC)
linf_add_batch(linf_bindings bindings ${binding_sources})
linf_configure_target(linf_bindings)
target_include_directories(linf_bindings PUBLIC .)
target_link_libraries(linf_bindings PUBLIC linf PRIVATE fmt::fmt)
# It only copies arguments, so it is built for a quick compile.
target_compile_options(linf_bindings PRIVATE $<$<CONFIG:Release>:-O1>)
