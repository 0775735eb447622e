// The fields of docs/openapi.yaml that the page reads.

type Tone = "good" | "warn" | "bad" | "info" | "idle";

interface Link {
  limit_streams?: number;
  limit_bit_rate?: number;
  planned_bit_rate?: number;
  streams: number;
  planned_streams: number;
  unicast_streams: number;
  bytes: number;
  repaired: number;
  lost: number;
  round_trip_s: number;
}

interface Memory {
  limit_bytes?: number;
  limit_s?: number;
  bytes: number;
  planned_bytes: number | null;
  planned_s: number;
}

interface NodeStatus {
  name: string;
  role: "server" | "relay";
  state: "up" | "down";
  trouble?: string;
  version?: string;
  warnings: string[];
  parent?: string;
  fed_by?: string;
  viewers: number;
  clock_offset_s: number;
  link?: Link;
  memory?: Memory;
  store?: Store;
}

interface Store {
  has_room: boolean;
  whole_clips: number;
  partial_clips: number;
  disk_bytes: number;
  disk_limit_bytes: number;
  fill_bytes: number;
  filled_bytes: number;
  month_link_bytes: number;
  month_saved_bytes: number;
  monthly_data_bytes?: number;
}

interface StoredClip {
  name: string;
  percent: number;
}

interface Clip {
  name: string;
  live: boolean;
  playable: boolean;
  for_planning: boolean;
  duration_s: number | null;
  trouble?: string;
}

interface Status {
  time: string;
  running: boolean;
  waiting_for: string[];
  cut_off: string[];
  request_counts: Record<Booking["state"], number>;
  upstream: { streams: number; unicast_streams: number; bytes: number; unicast_bytes: number };
  nodes: NodeStatus[];
  clips: Clip[];
  clips_version: string;
  trouble?: string;
  warnings: string[];
  refusals: { time: string; at: string; clip: string; why: string }[];
}

interface Booking {
  id: string;
  at: string;
  clip: string;
  origin: "file" | "api" | "viewer";
  state: "pending" | "booked" | "playing" | "cut-off" | "ended" | "failed";
  start?: string;
  delay_s?: number;
  from_s?: number;
  to?: string;
  collect?: string;
  trouble?: string;
}

interface Ring {
  id: number;
  clip: string;
  kind: "connection" | "opening";
  buffer_s: number;
  from_s: number;
  until_s: number;
  starts_in_s?: number;
}

interface Reader {
  id: number;
  clip: string;
  position_s: number;
  ring?: number;
  requests?: string[];
  relay?: string;
  starts_in_s?: number;
  cut_off: boolean;
}

interface Rings {
  rings: Ring[];
  readers: Reader[];
}
