// The images that samples/make.py writes.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace linf::test {

inline const std::vector<std::string> kImageSamples = {"colour.jpg",      "colour-progressive.jpg",
                                                       "colour-cmyk.jpg", "grey.jpg",
                                                       "colour.png",      "colour-16.png",
                                                       "grey-12.png",     "grey-palette.png",
                                                       "alpha.png",       "colour.webp",
                                                       "alpha.webp",      "colour.tif",
                                                       "colour-16.tif",   "grey-12.tif",
                                                       "alpha.tif",       "colour.heic",
                                                       "colour.bmp"};

inline std::filesystem::path image_sample(const std::string& name) {
  return std::filesystem::path(LINF_TESTS_DIR) / "photos" / "samples" / name;
}

}  // namespace linf::test
