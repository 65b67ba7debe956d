# find_package, with an error that names the Debian package to install.
macro(linf_find name debian_package)
  find_package(${name} ${ARGN} QUIET)
  if(NOT ${name}_FOUND)
    message(FATAL_ERROR "linf needs ${name}. On Debian or Ubuntu: apt-get install ${debian_package}")
  endif()
endmacro()

# Finds a library that linf's users must link as well. The installed package looks for it again,
# and the .deb depends on it.
macro(linf_require name debian_package)
  linf_find(${ARGV})
  string(JOIN " " linf_arguments ${name} ${ARGN})
  string(APPEND linf_find_dependencies
    "set(linf_NOT_FOUND_MESSAGE \"linf needs ${name}: apt-get install ${debian_package}\")\n"
    "find_package(${linf_arguments} QUIET)\n"
    "if(NOT ${name}_FOUND)\n  set(linf_FOUND FALSE)\n  return()\nendif()\n")
  list(APPEND linf_debian_packages ${debian_package})
endmacro()

linf_require(Eigen3 libeigen3-dev 3.4 NO_MODULE)
linf_require(hwy libhwy-dev)
linf_require(TBB libtbb-dev)
linf_require(fmt libfmt-dev)
linf_require(ZLIB zlib1g-dev)
linf_require(BZip2 libbz2-dev)
linf_require(SQLite3 libsqlite3-dev)
linf_find(nlohmann_json nlohmann-json3-dev)
find_path(STB_INCLUDE_DIR stb_image.h PATH_SUFFIXES stb)
if(NOT STB_INCLUDE_DIR)
  message(FATAL_ERROR "linf needs stb_image.h. On Debian or Ubuntu: apt-get install libstb-dev")
endif()

set(linf_private_libraries
    hwy::hwy TBB::tbb fmt::fmt $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>
    ZLIB::ZLIB BZip2::BZip2 SQLite::SQLite3)
