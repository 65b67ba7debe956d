// samples/make.py says what the samples show.
#include "photos/image_file.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <array>
#include <cmath>

#include "base/os/shared_library.h"
#include "io/image_header.h"
#include "photos/samples.h"
#include "support/files.h"

namespace linf::photos {
namespace {

using test::contents_of;
using test::error_of;
using test::image_sample;
using test::ScratchFolder;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

/// Against the samples' pattern, over the pixels that are not masked.
double largest_difference(const DecodedImage& image, bool is_grey) {
  double largest = 0;
  for (int y = 0; y < 32 / image.reduction; ++y) {
    for (int x = 0; x < 45 / image.reduction; ++x) {
      if (!image.mask.samples.empty() && *image.mask.at(x, y) == 0) continue;
      const auto stored = [&](int i) { return (i + 0.5) * image.reduction - 0.5; };
      std::array<double, 3> truth{5 * stored(x), 7 * stored(y), 200};
      if (is_grey) truth.fill(0.299 * truth[0] + 0.587 * truth[1] + 0.114 * truth[2]);
      for (int j = 0; j < image.pixels.channels; ++j)
        largest = std::max(largest, std::abs(image.pixels.at(x, y)[j] - truth[j]));
    }
  }
  return largest;
}

class EachFormat : public testing::TestWithParam<std::string> {};

TEST_P(EachFormat, GivesTheStoredPixelsInGreyAndInColour) {
  const std::string& name = GetParam();
  // HEIC keeps its chroma at half the size, and the pattern changes by 7 levels a pixel.
  const double tolerance = name.ends_with(".heic") ? 12 : name.ends_with(".jpg") ? 4 : 0.51;
  for (const bool colour : {false, true}) {
    ImageFile file(image_sample(name));
    ASSERT_EQ(file.size().width, 45);
    ASSERT_EQ(file.size().height, 32);
    const DecodedImage image = file.decode({.colour = colour});
    ASSERT_EQ(image.pixels.channels, colour ? 3 : 1);
    ASSERT_EQ(image.pixels.samples.size(), 45U * 32 * image.pixels.channels);
    EXPECT_LE(largest_difference(image, !colour || name.starts_with("grey")), tolerance);
    EXPECT_EQ(std::ranges::count(image.mask.samples, 0), name.starts_with("alpha") ? 10 * 32 : 0);
  }
}

TEST_P(EachFormat, IsRefusedWhenCutShort) {
  const ScratchFolder folder;
  const std::string bytes = contents_of(image_sample(GetParam()));
  for (const std::size_t kept : {std::size_t{12}, bytes.size() / 2, bytes.size() * 9 / 10}) {
    const auto path = folder.put("cut", bytes.substr(0, kept));
    EXPECT_THAT(error_of([&] { (void)ImageFile(path).decode({.colour = true}); }),
                HasSubstr("cut: the image cannot be decoded"))
        << kept;
  }
}

INSTANTIATE_TEST_SUITE_P(ImageFile, EachFormat, testing::ValuesIn(test::kImageSamples));

TEST(ImageFile, ReducesAJpegAsFarAsAllowed) {
  for (const auto& [least_side, reduction] : {std::pair{23, 1}, {22, 2}, {11, 4}, {1, 8}}) {
    const DecodedImage image =
        ImageFile(image_sample("colour.jpg")).decode({.least_side = least_side});
    ASSERT_EQ(image.reduction, reduction);
    EXPECT_EQ(image.pixels.width, (45 + reduction - 1) / reduction);
    EXPECT_LE(largest_difference(image, /*is_grey=*/true), 1.5);
  }
}

TEST(ImageFile, NeedsNoEndMarkerInAJpeg) {
  const ScratchFolder folder;
  const std::string bytes = contents_of(image_sample("colour.jpg"));
  EXPECT_EQ(
      ImageFile(folder.put("a.jpg", bytes.substr(0, bytes.size() - 2))).decode().pixels.samples,
      ImageFile(image_sample("colour.jpg")).decode().pixels.samples);
}

TEST(ImageFile, ScalesAPnmByItsWhite) {
  using namespace std::string_view_literals;
  const ScratchFolder folder;
  const auto samples = [&](std::string_view bytes) {
    return ImageFile(folder.put("a.pnm", bytes)).decode({.colour = true}).pixels.samples;
  };
  EXPECT_THAT(samples("P5 2 1 65535\n\x80\x80\xff\xff"), ElementsAre(128, 128, 128, 255, 255, 255));
  EXPECT_THAT(samples("P6\n# made by a scanner\n1 1\n1023\n\0\0\2\0\3\xff"sv),
              ElementsAre(0, 128, 255));
  EXPECT_THAT(samples("P6 1 1 255\n\n \t"), ElementsAre('\n', ' ', '\t'));
  EXPECT_THAT(samples("P3 1 1 15\n0 5\n15"), ElementsAre(0, 85, 255));
  EXPECT_THAT(error_of([&] { samples("P5 2 1 65535\nabc"); }), HasSubstr("cut short"));
}

TEST(ImageFile, NamesWhatItRefuses) {
  const ScratchFolder folder;
  const auto refusal = [&](std::string_view bytes) {
    return error_of([&] { ImageFile(folder.put("a.jpg", bytes)); });
  };
  EXPECT_THAT(refusal(""), HasSubstr("a.jpg: the file is empty"));
  EXPECT_THAT(refusal("<html>"), HasSubstr("a.jpg: it is no JPEG"));
  EXPECT_THAT(refusal("P5 30000 20000 255\n"),
              AllOf(HasSubstr("30000 by 20000"), HasSubstr("400 million")));
  EXPECT_THAT(error_of([&] { ImageFile(folder / "b.jpg"); }), HasSubstr("b.jpg: there is no such"));
}

TEST(ImageHeader, GivesTheSizeWithoutADecoder) {
  for (const std::string& name : test::kImageSamples) {
    if (!name.ends_with(".jpg") && !name.ends_with(".png") && !name.ends_with(".bmp")) continue;
    const ImageSize size = io::read_image_size(image_sample(name));
    EXPECT_EQ(std::pair(size.width, size.height), std::pair(45, 32)) << name;
  }
  EXPECT_EQ(io::read_image_size(image_sample("make.py")).width, 0);
}

TEST(SharedLibrary, NamesThePackageThatIsMissing) {
  EXPECT_THAT(error_of([] {
                SharedLibrary("linf-absent", {2, 1}, "libabsent2", "reading X");
              }),
              AllOf(HasSubstr("reading X needs"), HasSubstr("apt-get install libabsent2")));
  EXPECT_THAT(error_of([] {
                (void)SharedLibrary("z", {99, 1}, "zlib1g", "").symbol("absent");
              }),
              HasSubstr("too old"));
}

}  // namespace
}  // namespace linf::photos
