#include "relay/viewers/http/file_body.hpp"

#include <algorithm>

namespace dmcast::relay::viewers::http {

FileBody::FileBody(const Services& services, ClipPart part)
    : services_(services),
      left_(std::move(part)),
      supply_(host().supply_of(left_.key)),
      timer_(services.loop, [this] { stream_ ? ask_for_stream() : send_more(); }) {}

void FileBody::ask(const TsBody::OnAnswer& on_answer) {
  lease_.emplace(services_.pending, left_.play_request(),
                 access::ViewerLease::Handlers{[=, this](const protocol::OutputSpec&) {
                                                 lease_->play(*this);
                                                 on_answer(std::nullopt);
                                               },
                                               on_answer});
}

void FileBody::resume(Writer& writer) {
  writer_ = &writer;
  stream_ ? stream_->resume(writer) : send_more();
}

void FileBody::end(engine::Ending ending) {
  revoked_ = revoked_ || ending == engine::Ending::revoked;
  if (revoked_ && writer_ != nullptr) timer_.after(0s);
}

void FileBody::send_more() {
  timer_.cancel();
  if (revoked_) return writer_->end(false);
  if (!writer_->is_ready()) return await_reader();
  if (left_.size() == 0) return writer_->end(true);
  access::HeldFiles& files = *host().held_files();
  if (auto ranges = files.take_bytes(*supply_, left_.bytes.first, left_.bytes.end)) {
    left_.bytes.first += ranges->size();
    waiting_since_ = never;
    written_at_ = host().now();
    writer_->write_file(std::move(*ranges));
    return timer_.after(0s);  // others have their turn first
  }
  waiting_since_ = std::min(waiting_since_, host().now());
  if (files.has_file(*supply_) && host().now() < waiting_since_ + access::HeldFiles::disk_patience)
    return timer_.after(2ms);
  lease_.reset();
  counted_.reset();
  stream_.emplace(services_, left_).resume(*writer_);
  ask_for_stream();
}

void FileBody::await_reader() {
  // The player may have paused, and by when it reads again the file's check may have lapsed.
  constexpr Duration paused_after = 30s;
  if (host().now() >= written_at_ + paused_after) {
    const std::uint64_t unsent = writer_->take_back_file();
    left_.bytes.first -= unsent;
    if (unsent > 0) return;
  }
  timer_.after(paused_after);
}

void FileBody::ask_for_stream() {
  if (host().catalog().find_key(left_.key) == nullptr) return writer_->end(false);  // its file has changed
  stream_->ask_for(left_.play_request(), [this](const std::optional<access::Refusal>& refusal) {
    if (refusal) timer_.after(1s);
  });
}

}  // namespace dmcast::relay::viewers::http
