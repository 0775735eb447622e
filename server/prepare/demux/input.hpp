#pragma once

#include <filesystem>

#include "server/prepare/demux/byte_stream.hpp"
#include "server/prepare/demux/picture_tags.hpp"

namespace dmcast::server::prepare::demux {

/// A container, as libavformat reads it. It opens nothing that the container refers to.
class Input {
 public:
  /// Each reads far enough to know the tracks. They throw BadInput with the cause, or Failure.
  /// A range of the file's bytes is taken for a file by itself. An end of 0 is the file's.
  Input(const std::filesystem::path& file, OnWait on_wait, std::uint64_t from = 0, std::uint64_t to = 0);
  /// A live stream.
  explicit Input(NextBytes next);
  /// A live source whose protocol is its container too: RTSP or RTMP.
  Input(const std::string& url, const Dictionary::Values& options, OnWait on_wait);
  ~Input() { callbacks_.close(); }

  /// False at the end, or after an error.
  bool read(AVPacket& packet);
  /// What ended the reading early, if anything did.
  const std::string& error() const { return error_; }
  /// Throws Failure if the disk or the network has failed a read, which says nothing about the file.
  void require_readable() const;
  const Complaints& complaints() const { return complaints_; }

  AVFormatContext& format() const { return *format_; }
  std::span<AVStream* const> streams() const { return {format_->streams, format_->nb_streams}; }
  bool is(std::string_view demuxer) const {
    return std::string_view(format_->iformat->name).starts_with(demuxer);
  }
  /// What the container says of a picture. The stream's parameters have only what the picture itself says.
  PictureTags stated_tags(const AVStream& stream) const;

 private:
  struct Close {
    void operator()(AVFormatContext* format) const { avformat_close_input(&format); }
  };

  void open_bytes(const std::string& name, Dictionary::Values options);
  int open(const std::string& url, const AVInputFormat* demuxer, const Dictionary::Values& options);
  void rethrow() const;

  Callbacks callbacks_;
  Complaints complaints_;
  std::optional<ByteStream> bytes_;
  std::unique_ptr<AVFormatContext, Close> format_;
  std::vector<PictureTags> stated_;
  std::string error_;
};

}  // namespace dmcast::server::prepare::demux
