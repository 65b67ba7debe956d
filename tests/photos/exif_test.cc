#include "photos/exif.h"

#include <gtest/gtest.h>
#include <libexif/exif-tag.h>

#include <cmath>

#include "photos/image_file.h"
#include "photos/samples.h"

namespace linf::photos {
namespace {

TEST(Exif, IsTheSameInEveryFormat) {
  for (const std::string ending : {"jpg", "png", "webp", "tif", "heic"}) {
    SCOPED_TRACE(ending);
    ImageFile file(test::image_sample("colour." + ending));
    const Exif exif = file.exif();
    EXPECT_EQ(exif.device, "Acme One");
    EXPECT_EQ(exif.zoom, "4.5 mm x 1");
    EXPECT_NEAR(exif.focal_length.value_or(0), 26 * std::hypot(45, 32) / 43.2666, 1e-3);
    // heif-enc moves the orientation into the container.
    if (ending != "heic") {
      EXPECT_EQ(exif.orientation, 6);
    }
    EXPECT_EQ(exif.time, 1709208001.25);  // date -ud '2024-02-29 12:00:01' +%s
    const GeographicPosition position = exif.position.value_or(GeographicPosition());
    EXPECT_NEAR(position.latitude, -33.51, 1e-12);
    EXPECT_NEAR(position.longitude, -70.25, 1e-12);
    EXPECT_EQ(position.altitude, -12.5);
    EXPECT_EQ(file.decode().pixels.width, 45);
  }
}

TEST(Exif, InventsNothing) {
  for (const char* name : {"grey.jpg", "alpha.png", "alpha.webp", "alpha.tif", "colour.bmp"}) {
    const Exif exif = ImageFile(test::image_sample(name)).exif();
    EXPECT_FALSE(exif.focal_length || exif.time || exif.position || !exif.device.empty()) << name;
  }
  EXPECT_TRUE(parse_exif_block("II*garbage").numbers.empty());
}

TEST(Exif, FollowsAScaledTurnedOrCroppedCopy) {
  // 30 mm, on a sensor with 200 pixels to the millimetre.
  const ExifTags tags{.numbers = {{EXIF_TAG_FOCAL_LENGTH, {30}},
                                  {EXIF_TAG_FOCAL_PLANE_X_RESOLUTION, {2000}},
                                  {EXIF_TAG_FOCAL_PLANE_RESOLUTION_UNIT, {3}},
                                  {EXIF_TAG_FOCAL_LENGTH_IN_35MM_FILM, {0}},
                                  {EXIF_TAG_PIXEL_X_DIMENSION, {4000}},
                                  {EXIF_TAG_PIXEL_Y_DIMENSION, {3000}}}};
  EXPECT_EQ(interpret_exif(tags, {4000, 3000}).focal_length, 6000);
  EXPECT_EQ(interpret_exif(tags, {750, 1000}).focal_length, 1500);
  EXPECT_EQ(interpret_exif(tags, {4000, 2250}).focal_length, 6000);
  EXPECT_EQ(interpret_exif(tags, {1000, 1000}).focal_length, std::nullopt);
}

TEST(Exif, TakesNoPositionWithoutAFix) {
  ExifTags tags{
      .numbers = {{EXIF_TAG_GPS_LATITUDE, {0, 0, 0}}, {EXIF_TAG_GPS_LONGITUDE, {0, 0, 0}}}};
  EXPECT_FALSE(interpret_exif(tags, {4, 3}).position);
  tags.numbers[EXIF_TAG_GPS_LATITUDE] = {47, 30, NAN};
  const Exif exif = interpret_exif(tags, {4, 3});
  EXPECT_EQ(exif.position.value_or(GeographicPosition()).latitude, 47.5);
  EXPECT_FALSE(exif.has_altitude);
  tags.texts[EXIF_TAG_GPS_STATUS] = "V";
  EXPECT_FALSE(interpret_exif(tags, {4, 3}).position);
}

}  // namespace
}  // namespace linf::photos
