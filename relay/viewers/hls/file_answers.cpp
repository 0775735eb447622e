#include "relay/viewers/hls/file_answers.hpp"

namespace dmcast::relay::viewers::hls {

io::HttpResponse FileAnswers::take(engine::ClipSupply& supply, Duration from, Duration until) {
  return {.content_type = "video/mp2t", .file = host_.held_files()->take_ranges(supply, from, until)};
}

io::HttpResponse FileAnswers::answer(const engine::SupplyPtr& supply, Duration from, Duration until,
                                     const Fallback& fallback) {
  if (io::HttpResponse response = take(*supply, from, until); response.file) return response;
  return {.later = [=, this](const io::HttpResponse::Respond& respond) {
    const auto wait = waits_.insert(waits_.end(), std::make_shared<std::optional<io::Timer>>());
    (*wait)
        ->emplace(loop_,
                  [=, this] {
                    const io::HttpResponse response = take(*supply, from, until);
                    respond(response.file ? response : fallback());
                    waits_.erase(wait);
                  })
        .after(access::HeldFiles::disk_patience);
    host_.held_files()->after_checks([weak = std::weak_ptr(*wait)] {
      if (const auto timer = weak.lock()) (*timer)->after(0s);
    });
  }};
}

}  // namespace dmcast::relay::viewers::hls
