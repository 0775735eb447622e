#pragma once

#include "common/base/error.hpp"
#include "server/prepare/demux/gst.hpp"

/// Which GStreamer plugins are installed, and what to say when one is not.
namespace dmcast::server::prepare::demux {

void init_gstreamer();

/// The name of the best installed element of a kind, such as GST_ELEMENT_FACTORY_TYPE_DEMUXER, that takes
/// `caps`. Empty if there is none.
std::string find_element(GstElementFactoryListType kind, const GstCaps* caps);

/// The Debian package that holds an element, or the one that reads a media type. Empty if none is known.
std::string package_for(const std::string& element_or_type);

/// Stands in a media type for the format of a track whose header is damaged.
inline constexpr const char* damaged_subtype = "damaged";

/// The error for a format that no installed plugin reads.
BadInput missing_plugin(const GstCaps* caps);

}  // namespace dmcast::server::prepare::demux
