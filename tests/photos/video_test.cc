// The videos pan over a random texture, so the true motion between any two frames is known.
#include "photos/video.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <cstdlib>
#include <numeric>
#include <random>

#include "base/os/child_process.h"
#include "photos/image_file.h"
#include "support/files.h"

namespace linf::photos {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class Video : public testing::Test {
 protected:
  static constexpr int kWidth = 256;
  static constexpr int kHeight = 144;
  static constexpr int kWorld = 2048;

  /// Squares of 2, 8 and 32 pixels.
  Video() {
    std::mt19937 random(1);
    for (const int side : {2, 8, 32}) {
      std::vector<int> levels(world_.size());
      for (int& level : levels) level = static_cast<int>(random() % 80);
      for (int i = 0; i < std::ssize(world_); ++i)
        world_[i] += levels[i / kWorld / side * kWorld + i % kWorld / side];
    }
  }

  /// `blur` is the length of the motion blur, in pixels.
  void add_frame(int shift, int blur = 1) {
    frames_ += "P5 256 144 255\n";
    for (int y = 0; y < kHeight; ++y) {
      for (int x = 0; x < kWidth; ++x) {
        const auto first = world_.begin() + (y * kWorld + x + shift + 16 - blur / 2);
        frames_ += static_cast<char>(std::accumulate(first, first + blur, 0) / blur);
      }
    }
  }

  static void ffmpeg(std::vector<std::string> words) {
    words.insert(words.begin(), {"ffmpeg", "-loglevel", "error"});
    const auto [succeeded, errors] = ChildProcess(words).finish();
    ASSERT_TRUE(succeeded) << errors;
  }

  std::filesystem::path encode(const std::string& name, const std::string& filter = "null") {
    ffmpeg({"-f", "pgm_pipe", "-i", folder_.put("frames", frames_).string(), "-vf", filter,
            "-vsync", "vfr", "-codec", "mjpeg", "-q", "2", (folder_ / name).string()});
    return folder_ / name;
  }

  std::vector<int> chosen(const std::filesystem::path& video) {
    std::vector<int> indices;
    summary_ = choose_video_frames(video, {}, Deadline::never(), [&](VideoFrame frame) {
      indices.push_back(frame.index);
      last_ = std::move(frame);
    });
    return indices;
  }

  test::ScratchFolder folder_;
  std::vector<int> world_ = std::vector<int>(std::size_t{kWorld} * kHeight);
  std::string frames_;
  VideoSummary summary_;
  VideoFrame last_;
};

TEST_F(Video, GivesSharpFramesSpacedByMotionAcrossAPause) {
  std::vector<int> shifts;
  for (int i = 0; i < 120; ++i) {
    shifts.push_back(3 * (i < 40 ? i : i < 80 ? 40 : i - 40));
    add_frame(shifts.back(), i % 3 == 0 ? 1 : 7);
  }
  // The frame rate varies too.
  const std::vector<int> indices = chosen(encode("a: b.mkv", "setpts='(N+floor(N/7)*5)/25/TB'"));
  EXPECT_EQ(summary_.frames, 120);
  EXPECT_THAT(summary_.warnings, testing::IsEmpty());
  ASSERT_GE(indices.size(), 10U);
  EXPECT_GE(indices.back(), 110);
  for (std::size_t k = 1; k < indices.size(); ++k) {
    const int gap = shifts[indices[k]] - shifts[indices[k - 1]];
    EXPECT_TRUE(gap >= 0.02 * kWidth && gap <= 0.15 * kWidth) << indices[k];
    EXPECT_TRUE(indices[k] % 3 == 0 || k + 1 == indices.size()) << indices[k];
  }
}

TEST_F(Video, GivesEachOfRepeatedPhotographsOnce) {
  frames_ = "P5 256 144 255\n" + std::string(std::size_t{kWidth} * kHeight, 0);
  for (int i = 0; i < 12; ++i) add_frame(i / 3 * 90);
  EXPECT_THAT(chosen(encode("a.avi")), ElementsAre(1, 4, 7, 10));
  EXPECT_EQ(last_.name, "000010.jpg");
  const Raster kept = ImageFile(folder_.put("kept.jpg", last_.jpeg)).decode().pixels;
  double difference = 0;
  for (int x = 0; x < kWidth; ++x) difference += std::abs(*kept.at(x, 0) - world_[x + 270 + 16]);
  EXPECT_LT(difference / kWidth, 3);
}

TEST_F(Video, IsTurnedByItsTag) {
  add_frame(0);
  const std::string turned = (folder_ / "turned.mov").string();
  ffmpeg({"-i", encode("a.mov").string(), "-codec", "copy", "-metadata:s:v", "rotate=90", turned});
  EXPECT_THAT(chosen(turned), ElementsAre(0));
  EXPECT_EQ(ImageFile(folder_.put("kept.jpg", last_.jpeg)).size().width, kHeight);
}

TEST_F(Video, NamesWhatIsWrong) {
  for (int i = 0; i < 6; ++i) add_frame(90 * i);
  const std::string whole = test::contents_of(encode("a.mkv"));
  const auto cut = folder_.put("cut.mkv", whole.substr(0, whole.size() * 3 / 5));
  EXPECT_THAT(chosen(cut), ElementsAre(0, 1, 2));
  EXPECT_THAT(summary_.warnings, ElementsAre(HasSubstr("cut short")));
  const auto text = folder_.put("text.MP4", "no video");
  EXPECT_TRUE(is_video(text));
  EXPECT_THAT(test::error_of([&] { chosen(text); }), HasSubstr("text.MP4: ffmpeg read no frame"));

  const std::string path = std::getenv("PATH");
  setenv("PATH", folder_.path().c_str(), 1);
  EXPECT_THAT(test::error_of([&] { chosen(cut); }), HasSubstr("apt-get install ffmpeg"));
  setenv("PATH", path.c_str(), 1);
}

}  // namespace
}  // namespace linf::photos
