#include "photos/folder.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "photos/cameras.h"
#include "photos/samples.h"
#include "support/files.h"

namespace linf::photos {
namespace {

using test::ScratchFolder;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

std::string sample_bytes(const std::string& name) {
  return test::contents_of(test::image_sample(name));
}

std::vector<std::string> names_in(const PhotoFolder& folder) {
  std::vector<std::string> names;
  names.reserve(folder.photos.size());
  for (const Photo& photo : folder.photos) names.push_back(photo.name);
  return names;
}

TEST(PhotoFolder, SkipsLitterAndNamesWhatIsBroken) {
  const ScratchFolder folder;
  folder.put("a10.JPG", sample_bytes("colour.jpg"));
  folder.put("a9.Png", sample_bytes("colour.png"));
  folder.put("día 2/写真.webp", sample_bytes("colour.webp"));
  for (const char* litter : {".DS_Store", "._a10.JPG", "Thumbs.db", "notes.txt", "a10.JPG.png",
                             "__MACOSX/b.jpg", "out/images/b.jpg", ".thumbnails/b.jpg"})
    folder.put(litter, sample_bytes("grey.jpg"));
  folder.put("copy.jpg", sample_bytes("colour.jpg"));
  folder.put("empty.jpg", "");
  folder.put("a.CR2", "raw");
  std::filesystem::create_directory_symlink(folder.path(), folder / "loop");
  std::filesystem::create_symlink(folder / "gone", folder / "dangling.jpg");
  const PhotoFolder found =
      scan_photos(folder.path(), {.excluded = {folder / "out"}}, Deadline::never());
  EXPECT_THAT(names_in(found), ElementsAre("a9.Png", "a10.JPG", "día 2/写真.webp"));
  EXPECT_THAT(found.warnings,
              ElementsAre(HasSubstr("dangling.jpg: there is no such file"),
                          HasSubstr("empty.jpg: the file is empty"),
                          AllOf(HasSubstr("copies"), HasSubstr("copy.jpg")), HasSubstr("a.CR2")));
  EXPECT_THAT(test::error_of([&] { (void)scan_photos(folder / "no", {}, Deadline::never()); }),
              HasSubstr("not a folder"));
}

TEST(PhotoFolder, JoinsMasksToAlpha) {
  const ScratchFolder folder;
  folder.put("a/b.png", sample_bytes("alpha.png"));
  folder.put("c.jpg", sample_bytes("colour.jpg"));
  folder.put("d.jpg", sample_bytes("grey.jpg"));
  folder.put("e.webp", sample_bytes("colour.webp"));
  // The top half is hidden, and any other value shows.
  const std::string mask = "P5 45 32 255\n" + std::string(std::size_t{45} * 16, 0) +
                           std::string(std::size_t{45} * 16, 1);
  folder.put("masks/a/b.png.png", mask);
  folder.put("masks/c.png", mask);
  folder.put("masks/d.jpg.png", "P5 2 2 255\nabcd");
  const PhotoFolder found =
      scan_photos(folder.path(), {.masks = folder / "masks"}, Deadline::never());
  ASSERT_THAT(names_in(found), ElementsAre("a/b.png", "c.jpg", "e.webp"));
  EXPECT_THAT(found.warnings, ElementsAre(HasSubstr("the mask is 2 by 2"), HasSubstr("e.webp")));
  EXPECT_EQ(std::ranges::count(decode_photo(found.photos[0], {}).mask.samples, 0),
            45 * 16 + 10 * 16);
  const Raster halved = decode_photo(found.photos[1], {.least_side = 20}).mask;
  EXPECT_EQ(std::ranges::count(halved.samples, 0), 23 * 8);
  EXPECT_EQ(*halved.at(3, 7), 0);
  EXPECT_NE(found.photos[1].digest,
            scan_photos(folder.path(), {}, Deadline::never()).photos[1].digest);
}

std::vector<int> lenses_of(const std::vector<Photo>& photos) {
  const Database database = database_of(photos);
  database.validate();
  std::vector<int> lenses;
  lenses.reserve(photos.size());
  for (const DatabaseImage& image : database.images) lenses.push_back(image.intrinsics);
  return lenses;
}

TEST(Cameras, AreSharedByDeviceZoomSizeAndSubfolder) {
  const Exif wide{.device = "Acme", .zoom = "5", .focal_length = 500};
  const Exif tele{.device = "Acme", .zoom = "9", .focal_length = 900};
  const auto photo = [](const char* name, const Exif& exif = {}, ImageSize size = {640, 480}) {
    return Photo{.name = name, .size = size, .exif = exif};
  };
  EXPECT_THAT(lenses_of({photo("a/1", wide), photo("b/1", wide), photo("b/2", tele),
                         photo("b/3", wide, {480, 640})}),
              ElementsAre(0, 0, 1, 2));
  EXPECT_THAT(lenses_of({photo("left/1"), photo("left/2"), photo("right/1")}),
              ElementsAre(0, 0, 1));
  const std::vector converted{photo("1.png"), photo("2.jpg", wide)};
  EXPECT_THAT(lenses_of(converted), ElementsAre(0, 0));
  EXPECT_THAT(database_of(converted).intrinsics[0].parameters, ElementsAre(500, 320, 240, 0));

  std::vector<Photo> collection;
  collection.reserve(6);
  for (int i = 0; i < 6; ++i)
    collection.push_back({.name = std::to_string(i), .size = {640, 400 + i % 5}});
  EXPECT_THAT(lenses_of(collection), ElementsAre(0, 1, 2, 3, 4, 5));
}

}  // namespace
}  // namespace linf::photos
