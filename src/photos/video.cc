// The video is cut into stretches of equal motion, and each gives its sharpest frame. A pause so
// gives one frame however long it is, and a jump starts a new stretch at once.
#include "photos/video.h"

#include <fmt/format.h>

#include <istream>
#include <locale>
#include <memory>
#include <optional>
#include <system_error>
#include <utility>

#include "base/os/child_process.h"
#include "base/os/file_system.h"
#include "io/image_header.h"
#include "io/message.h"
#include "photos/decoders/decoder.h"
#include "photos/encode.h"
#include "photos/frame_motion.h"

namespace linf::photos {
namespace {

struct Candidate {
  int index = 0;
  Raster pixels;
  FrameSummary summary{pixels};

  [[nodiscard]] double sharpness() const { return summary.sharpness(); }
};

/// It holds two frames: the best of the current stretch, and that of the one before.
class FrameChooser {
 public:
  FrameChooser(double spacing, const std::function<void(VideoFrame)>& keep)
      : spacing_(spacing), keep_(keep) {}

  void add(Candidate frame) {
    if (!frame.summary.has_texture()) return;
    if (stretch_start_ && stretch_start_->motion_to(frame.summary) >= spacing_) end_stretch();
    if (!best_) stretch_start_ = frame.summary;
    if (!best_ || frame.sharpness() > best_->sharpness()) best_ = std::move(frame);
  }

  void finish() {
    end_stretch();
    if (previous_) emit(*previous_);
  }

 private:
  void end_stretch() {
    // Of two frames closer than this share of the spacing, one is enough.
    constexpr double kTooClose = 0.4;
    if (!best_) return;
    Candidate best = *std::exchange(best_, std::nullopt);
    if (previous_ && previous_->summary.motion_to(best.summary) < kTooClose * spacing_) {
      if (previous_->sharpness() >= best.sharpness()) return;
    } else if (previous_ && !is_needless_blur(*previous_, best)) {
      emit(*previous_);
    }
    previous_ = std::move(best);
  }

  /// Whether a frame is far less sharp than both its neighbours, and they overlap without it.
  [[nodiscard]] bool is_needless_blur(const Candidate& frame, const Candidate& next) const {
    constexpr double kBlurred = 0.5;
    return last_kept_ &&
           frame.sharpness() < kBlurred * std::min(last_kept_->sharpness(), next.sharpness()) &&
           last_kept_->motion_to(next.summary) < FrameSummary::kMostMotion;
  }

  void emit(const Candidate& frame) {
    last_kept_ = frame.summary;
    keep_({frame.index, fmt::format("{:06}.jpg", frame.index), encode_jpeg(frame.pixels)});
  }

  double spacing_;
  const std::function<void(VideoFrame)>& keep_;
  std::optional<FrameSummary> stretch_start_;
  std::optional<FrameSummary> last_kept_;
  std::optional<Candidate> best_;
  std::optional<Candidate> previous_;
};

/// It prints each frame as a PPM image, and applies a rotation tag by itself.
std::unique_ptr<ChildProcess> start_ffmpeg(const std::filesystem::path& video, int threads) {
  // One frame a second, in and out, passes each frame once, however the video's own rate varies.
  constexpr const char* kFilters = "yadif=deint=interlaced,scale=iw*sar:ih,settb=1,setpts=N";
  const std::string count = std::to_string(threads);
  try {
    // "file:" keeps a name with a colon from being taken for a protocol.
    return std::make_unique<ChildProcess>(std::vector<std::string>{"ffmpeg",
                                                                   "-nostdin",
                                                                   "-loglevel",
                                                                   "error",
                                                                   "-threads",
                                                                   count,
                                                                   "-filter_threads",
                                                                   count,
                                                                   "-protocol_whitelist",
                                                                   "file",
                                                                   "-i",
                                                                   "file:" + video.string(),
                                                                   "-map",
                                                                   "0:V:0",
                                                                   "-vf",
                                                                   kFilters,
                                                                   "-r",
                                                                   "1",
                                                                   "-threads",
                                                                   "1",
                                                                   "-pix_fmt",
                                                                   "rgb24",
                                                                   "-codec",
                                                                   "ppm",
                                                                   "-f",
                                                                   "image2pipe",
                                                                   "-"});
  } catch (const std::system_error& error) {
    if (error.code() != std::errc::no_such_file_or_directory) throw;
    io::fail(video,
             "reading a video needs the ffmpeg program, which is not on the PATH. On Debian or "
             "Ubuntu: apt-get install ffmpeg. On macOS: brew install ffmpeg");
  }
}

}  // namespace

bool is_video(const std::filesystem::path& path) {
  return io::has_ending(path, {".mp4",  ".mov", ".m4v", ".mkv",  ".webm", ".avi", ".mts",
                               ".m2ts", ".ts",  ".mpg", ".mpeg", ".wmv",  ".3gp", ".flv",
                               ".mxf",  ".ogv", ".y4m", ".h264", ".h265", ".hevc"}) &&
         file_kind(path) == FileKind::file;
}

VideoSummary choose_video_frames(const std::filesystem::path& video, const VideoOptions& options,
                                 Deadline& deadline, const std::function<void(VideoFrame)>& keep) {
  return io::with_file_errors(video, [&] {
    const std::unique_ptr<ChildProcess> ffmpeg = start_ffmpeg(video, options.threads);
    std::istream frames(ffmpeg.get());
    frames.imbue(std::locale::classic());
    FrameChooser chooser(options.spacing, keep);
    VideoSummary summary;
    while (const std::optional<io::PnmHeader> header = io::read_pnm_header(frames)) {
      if (deadline.expired()) break;
      Raster pixels = blank_raster(header->size, 3);
      if (!frames.read(reinterpret_cast<char*>(pixels.samples.data()), std::ssize(pixels.samples)))
        break;
      chooser.add({summary.frames++, std::move(pixels)});
    }
    chooser.finish();
    if (deadline.expired()) return summary;  // Ctrl-C stops ffmpeg as well.
    const auto [succeeded, errors] = ffmpeg->finish();
    const std::string complaint = io::excerpt(errors.substr(0, errors.find('\n')));
    if (summary.frames == 0) io::fail(video, "ffmpeg read no frame from it: " + complaint);
    if (!succeeded || !errors.empty()) {
      summary.warnings.push_back(
          fmt::format("The video may be damaged or cut short. ffmpeg read {}, and said {}.",
                      io::counted(summary.frames, "frame"), complaint));
    }
    return summary;
  });
}

}  // namespace linf::photos
