# find_package, with an error that names the Debian package to install.
macro(linf_find name debian_package)
  find_package(${name} ${ARGN} QUIET)
  if(NOT ${name}_FOUND)
    message(FATAL_ERROR "linf needs ${name}. On Debian or Ubuntu: apt-get install ${debian_package}")
  endif()
endmacro()

linf_find(Eigen3 libeigen3-dev 3.4 NO_MODULE)
linf_find(hwy libhwy-dev)
linf_find(TBB libtbb-dev)
linf_find(fmt libfmt-dev)
linf_find(nlohmann_json nlohmann-json3-dev)
linf_find(ZLIB zlib1g-dev)
linf_find(BZip2 libbz2-dev)

set(linf_private_libraries
    hwy::hwy TBB::tbb fmt::fmt nlohmann_json::nlohmann_json ZLIB::ZLIB BZip2::BZip2)
