#pragma once

#include <atomic>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "server/prepare/demux/gst.hpp"

namespace dmcast::server::prepare::demux {

/// An element to make, with its properties as gst-launch-1.0 would take them.
struct Element {
  std::string factory;
  std::vector<std::pair<const char*, std::string>> properties;
};

/// A GStreamer pipeline that grows while it runs. Handlers run on its threads; what one throws stops all
/// of them, and comes out of `wait`.
class Pipeline {
 public:
  struct Event {
    enum class Kind { nothing, finished, warning, error };
    Kind kind = Kind::nothing;
    std::string text;
    std::string detail;  ///< For developers; it may hold a URL's password.
    /// The source pads that feed the element that spoke, nearest first. For comparing only.
    std::vector<const GstPad*> upstream;
    bool from_demuxer = false;
    bool encrypted = false;
    bool unknown_type = false;
    bool cannot_read = false;  ///< A source failed to open or read, for no reason more particular than that.
  };
  using Probe = std::function<GstPadProbeReturn(GstPadProbeInfo*)>;

  Pipeline();
  Pipeline(const Pipeline&) = delete;
  Pipeline& operator=(const Pipeline&) = delete;
  ~Pipeline();

  /// Adds elements linked in a row, behind `from` if that is given. They idle until `start`.
  /// Throws BadInput, naming the package, for one that is not installed.
  std::vector<GstElement*> add(GstPad* from, const std::vector<Element>& elements);
  static void start(const std::vector<GstElement*>& elements);
  /// The pad lives as long as the element.
  static GstPad* pad_of(GstElement* element, const char* name);

  /// Tells of each source pad that the element has or gains.
  void on_pads(GstElement* element, std::function<void(GstPad*)> handler);
  /// Tells when the element has all its pads.
  void on_all_pads(GstElement* element, std::function<void()> handler);
  void on_type(GstElement* typefind, std::function<void(GstCaps*)> handler);
  void probe(GstPad* pad, int types, Probe handler);
  /// Has whatever is linked to this source pad take buffers as they are pushed, without seeking.
  void forbid_pulling(GstPad* pad);
  /// Ends the flow at `from`: its buffers and events go to these handlers.
  void sink(GstPad* from, std::function<void(GstBuffer*)> on_buffer, std::function<void(GstEvent*)> on_event);

  void play();
  /// For a source that is no element: repeats `step` on a thread of the pipeline's until it returns false.
  void drive(std::function<bool()> step);
  /// Makes `wait` return `finished`. Any thread may call it.
  void finish();
  Event wait(Duration patience);
  /// No handler runs after this returns.
  void stop();

 private:
  void guarded(const std::function<void()>& action) noexcept;

  Owned<GstElement> pipeline_;
  Owned<GstBus> bus_;
  std::mutex mutex_;
  std::exception_ptr thrown_;
  std::atomic<bool> halted_ = false;
  std::thread driver_;
};

}  // namespace dmcast::server::prepare::demux
