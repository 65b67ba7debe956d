# The warnings that every target of this project is compiled with.
function(linf_configure_target target)
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion -Wnon-virtual-dtor
    -Woverloaded-virtual -Wold-style-cast -Wno-missing-field-initializers -fno-math-errno
    $<$<BOOL:${LINF_STRICT}>:-Werror>)
endfunction()
