openapi: 3.0.3
info:
  title: dmcast planner
  version: "1"
  description: >
    Books and cancels requests, and shows the plan and the nodes. Fields that end in _s are seconds.
    Every route under /api/ answers 401 without the token, and 429 or 503 past the limits in security.md.
    A planner that is not the active one answers 503 with a `role`. Later releases may add fields.

    A list comes whole unless `limit` is given. To read it in pages, raise `offset` by `limit` until a page comes
    back short. Filters apply before the page is cut. A list may change between pages, and an item that goes
    while a long answer is being written is left out of it.
security:
  - token: []
paths:
  /api/v1:
    get:
      summary: The planner's release and routes
      responses:
        "200":
          description: The index
          content:
            application/json:
              schema:
                type: object
                properties:
                  dmcast: {type: string}
                  routes: {type: array, items: {type: string}}
  /api/v1/requests:
    post:
      summary: Book a request
      description: It is on disk, and its bandwidth and memory are reserved, before the answer is sent.
      parameters:
        - name: key
          in: query
          schema: {type: string}
          description: >
            Any text that is unique to this booking. The same call with the same key, to any planner, books nothing
            more and gets 201 again.
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/NewRequest"}
      responses:
        "201": {description: Booked, content: &request {application/json: {schema: {$ref: "#/components/schemas/Request"}}}}
        "400": {description: A field is at fault, content: &error {application/json: {schema: {$ref: "#/components/schemas/Error"}}}}
        "409": {description: "It does not fit, or its id is taken", content: *error}
        "500": &unstored {description: "The state cannot be stored, and nothing has changed", content: *error}
        "503": {description: "The run has not begun, the clip is not prepared, or the database is down", content: *error}
        "504": &unconfirmed {description: "The database did not say whether it stored it; call again", content: *error}
    get:
      summary: List requests, the players at the nodes among them
      parameters:
        - {name: at, in: query, schema: {type: string}, description: Only those at this node}
        - {name: booked, in: query, schema: {type: boolean}, description: Leave out the players who did not book}
        - &clip {name: clip, in: query, schema: {type: string}, description: Only those of this clip}
        - {name: state, in: query, schema: {type: string, enum: [pending, booked, playing, cut-off, ended, failed]}}
        - name: limit
          in: query
          schema: {type: integer}
          description: At most this many, ordered by start, followed by those that are over, the latest first
        - &offset {name: offset, in: query, schema: {type: integer}, description: Leave out the first so many}
      responses:
        "200":
          description: By id, unless there is a limit. A booking stays listed for a day after its end.
          content:
            application/json:
              schema: {type: array, items: {$ref: "#/components/schemas/Request"}}
        "400": {description: A parameter is at fault, content: *error}
  /api/v1/requests/{id}:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}}
    get:
      summary: One request
      responses:
        "200": {description: The request, content: *request}
        "404": {description: There is none, content: *error}
    delete:
      summary: Cancel a request, and stop it if it is playing
      responses:
        "204": {description: Cancelled}
        "404": {description: There is none, content: *error}
        "500": *unstored
        "504": *unconfirmed
  /api/v1/plan:
    get:
      summary: The plan in force, without the connections that are over
      description: The parameters choose among the connections and the openings. The value is always the whole plan's.
      parameters: &flow_parameters
        - {name: at, in: query, schema: {type: string}, description: Only those at this node}
        - *clip
        - name: limit
          in: query
          schema: {type: integer}
          description: At most this many in each list, by node and then the earliest first
        - *offset
      responses:
        "200": {description: The plan, content: {application/json: {schema: {$ref: "#/components/schemas/Plan"}}}}
        "400": {description: "There is no such node, or a parameter is at fault", content: *error}
  /api/v1/status:
    get:
      summary: The nodes as measured, beside what is planned for them
      parameters:
        - {name: nodes, in: query, schema: &which {type: string, enum: [all, trouble, none], default: all}}
        - {name: clips, in: query, schema: *which}
      responses:
        "200": {description: The status, content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}}
        "400": {description: A parameter is at fault, content: *error}
  /api/v1/nodes:
    get:
      summary: The status's nodes, in the topology's order
      description: A node is in trouble if it is down, has a warning, or is not fed by its parent.
      parameters: &named_parameters
        - {name: name, in: query, schema: {type: string}, description: "Only those whose name contains this, in any case"}
        - {name: trouble, in: query, schema: {type: boolean}, description: Only those in trouble}
        - {name: limit, in: query, schema: {type: integer}, description: At most this many}
        - *offset
      responses:
        "200": {description: The nodes, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Node"}}}}}
        "400": {description: A parameter is at fault, content: *error}
  /api/v1/clips:
    get:
      summary: The status's clips, in the topology's order
      parameters: *named_parameters
      responses:
        "200": {description: The clips, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Clip"}}}}}
        "400": {description: A parameter is at fault, content: *error}
  /api/v1/rings:
    get:
      summary: What the rings hold at this instant by the plan, and where their readers are
      parameters: *flow_parameters
      responses:
        "200": {description: The rings, content: {application/json: {schema: {$ref: "#/components/schemas/Rings"}}}}
        "400": {description: "There is no such node, or a parameter is at fault", content: *error}
  /api/v1/stores/{id}:
    get:
      summary: The clips of which a relay holds any part
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}, description: The relay's name}
        - {name: offset, in: query, schema: {type: integer}}
        - {name: limit, in: query, schema: {type: integer}}
      responses:
        "200": {description: The clips, content: {application/json: {schema: {$ref: "#/components/schemas/StoredClips"}}}}
        "400": {description: There is no such node, content: *error}
  /api/v1/audience:
    get:
      summary: Who watched what since the planner started, as `dmcast replay` takes it
      responses:
        "200": {description: The viewings, content: {application/json: {schema: {$ref: "#/components/schemas/Audience"}}}}
  /api/v1/links:
    post:
      summary: Signed links that play a clip from a node for the next 24 hours
      description: Nothing is reserved. `&from=` or `&delay=` may be appended to either link.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [at, clip]
              additionalProperties: false
              properties:
                at: {type: string}
                clip: {type: string}
      responses:
        "200":
          description: The links
          content:
            application/json:
              schema:
                type: object
                required: [http, rtsp, expires]
                properties:
                  http: {type: string}
                  rtsp: {type: string}
                  expires: {type: string, format: date-time}
        "400": {description: A field is at fault, content: *error}
        "503": {description: The node has never joined, content: *error}
  /api/v1/targets:
    get:
      summary: The nodes that have ever joined, for Prometheus's http_sd_configs
      responses:
        "200":
          description: A group for each node
          content:
            application/json:
              schema:
                type: array
                items:
                  type: object
                  properties:
                    targets: {type: array, items: {type: string}}
                    labels: {type: object, properties: {node: {type: string}}}
  /api/v1/reload:
    post:
      summary: Read the topology file again
      responses:
        "204": {description: It is in force}
        "400": {description: "It is at fault or would displace a viewer, and the old one stays in force", content: *error}
        "500": *unstored
  /metrics:
    get:
      summary: Prometheus metrics
      security: []
      responses:
        "200": {description: The text format}
  /healthz:
    get:
      summary: Whether this planner takes bookings
      security: []
      responses:
        "200": {description: It does}
        "503": {description: "`standby`, `no database` or `the state cannot be stored`"}
  /:
    get:
      summary: The dashboard, which asks for the token
      security: []
      responses:
        "200": {description: The page}
  /dashboard/{id}:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}}
    get:
      summary: One of the dashboard's scripts, styles and images
      security: []
      responses:
        "200": {description: The file}
        "404": {description: There is none}
components:
  securitySchemes:
    token: {type: http, scheme: bearer}
  schemas:
    Time:
      description: As in a topology file, such as "90s" or "1h30min". A number is seconds.
      oneOf: [{type: string}, {type: number}]
    NewRequest:
      type: object
      required: [at, clip]
      additionalProperties: false
      properties:
        id: {type: string, description: Made up if absent}
        at: {type: string, description: The node that serves the viewer}
        clip: {type: string}
        start:
          description: >
            "now" (the default, which may use a link's reserve), "+5min" from now, an RFC 3339 date and time, or an offset from the
            start of the run. A start that has passed joins where the clip should be by now.
          oneOf: [{type: string}, {type: number}]
        delay: {$ref: "#/components/schemas/Time"}
        from: {$ref: "#/components/schemas/Time"}
        to: {type: string, description: "rtp://HOST:PORT or udp://HOST:PORT"}
    Request:
      type: object
      required: [id, at, clip, origin, state]
      properties:
        id: {type: string}
        at: {type: string}
        clip: {type: string}
        origin: {type: string, enum: [file, api, viewer]}
        state: {type: string, enum: [pending, booked, playing, cut-off, ended, failed]}
        start: {type: string, format: date-time}
        start_s: {type: number, description: From the start of the run}
        delay_s: {type: number, description: Behind live}
        from_s: {type: number, description: The position in the clip that was asked for}
        to: {type: string}
        collect: {type: string, description: The URL for dmcast-client}
        trouble: {type: string, description: "Why it is pending or has failed, or why its node has nothing to send it"}
        sent:
          type: object
          description: As its node measured it, once it has begun. Packets, skipped and whole come at its end.
          properties:
            start_error_s: {type: number}
            packets: {type: integer}
            skipped: {type: integer}
            whole: {type: boolean}
            unsent: {type: integer, description: "Datagrams to its `to` address that the kernel refused, if any"}
            unsent_because: {type: string}
    Error:
      type: object
      required: [error]
      properties:
        error: {type: string}
        role: {type: string, enum: [standby, no database], description: From a planner that is not the active one}
        active: {type: string, description: "The API of the one that is, if it is known"}
        limit:
          type: object
          properties:
            kind: {type: string, enum: [bandwidth, memory, down]}
            node: {type: string}
            value: {type: string}
        earliest_start: {type: string, format: date-time, nullable: true}
    Plan:
      type: object
      required: [version, status, objective, value, connections]
      properties:
        version: {type: integer}
        status: {type: string, enum: [optimal, feasible, not-found], description: not-found until the run begins}
        objective: {type: string, enum: [total-memory, traffic, max-memory]}
        value: {type: number}
        lower_bound: {type: number}
        connections:
          type: array
          items:
            type: object
            required: [node, clip, start_s, buffer_s]
            properties:
              node: {type: string}
              clip: {type: string}
              start_s: {type: number, description: "When position 0 passes, from the start of the run; live, the delay"}
              buffer_s: {type: number}
              from_s: {type: number, description: "The first position that it carries, if not the beginning"}
              until_s: {type: number, description: Where a patch ends}
        openings:
          type: array
          items:
            type: object
            properties:
              node: {type: string}
              clip: {type: string}
              until_s: {type: number}
    Rings:
      type: object
      description: Positions are seconds into the clip. For a live clip they are negative, and 0 is live.
      required: [rings, readers]
      properties:
        rings:
          type: array
          items:
            type: object
            required: [id, at, clip, kind, buffer_s, from_s, until_s]
            properties:
              id: {type: integer}
              at: {type: string}
              clip: {type: string}
              kind: {type: string, enum: [connection, opening]}
              buffer_s: {type: number, description: The most that it holds}
              from_s: {type: number, description: The oldest position that it holds}
              until_s: {type: number, description: The newest}
              starts_in_s: {type: number, description: Absent once it has begun}
        readers:
          type: array
          description: Viewers, and connections to other relays
          items:
            type: object
            required: [id, at, clip, position_s, cut_off]
            properties:
              id: {type: integer}
              at: {type: string}
              clip: {type: string}
              position_s: {type: number}
              ring: {type: integer, description: "Absent at the server, and where a failure has left a gap"}
              requests: {type: array, items: {type: string}, description: "Of a viewer; several if they share a push"}
              relay: {type: string, description: Where a connection goes}
              starts_in_s: {type: number}
              cut_off: {type: boolean}
    StoredClips:
      type: array
      items:
        type: object
        required: [name, percent, on_disk]
        properties:
          name: {type: string}
          percent: {type: integer, description: 100 only if it has all}
          on_disk: {type: boolean}
    Audience:
      type: object
      required: [since, viewings]
      properties:
        since: {type: string, format: date-time}
        viewings:
          type: array
          items:
            type: object
            required: [time_s, at, clip, from_s, watched_s]
            properties:
              time_s: {type: number, description: After `since`}
              at: {type: string}
              clip: {type: string}
              from_s: {type: number}
              watched_s: {type: number}
    Status:
      type: object
      required: [version, running, nodes, clips]
      properties:
        version: {type: integer}
        time: {type: string, format: date-time}
        dmcast: {type: string, description: The planner's version}
        warnings: {type: array, items: {type: string}, description: Of the planner and its standbys}
        planners:
          type: array
          description: Those that have used the database in the last day, and were not stopped. Empty without one.
          items:
            type: object
            properties:
              host: {type: string}
              api: {type: string}
              version: {type: string}
              role: {type: string, enum: [active, standby, gone]}
        running: {type: boolean}
        run_start: {type: string, format: date-time}
        waiting_for: {type: array, items: {type: string}}
        cut_off: {type: array, items: {type: string}, description: The requests that are due and get no video}
        trouble: {type: string, description: "Why the planner cannot store its state, while it cannot"}
        node_count: {type: integer, description: "All of them, whichever are listed"}
        clip_count: {type: integer}
        clips_version: {type: string, description: Changes whenever the list of clips does}
        request_counts:
          type: object
          properties:
            pending: {type: integer}
            booked: {type: integer}
            playing: {type: integer}
            cut-off: {type: integer}
            ended: {type: integer}
            failed: {type: integer}
        upstream:
          type: object
          description: From the server to the relays, beside what a stream for each of their viewers would take
          properties:
            streams: {type: integer}
            unicast_streams: {type: integer}
            bytes: {type: integer, description: Does not fall when a relay restarts}
            unicast_bytes: {type: integer}
        nodes: {type: array, items: {$ref: "#/components/schemas/Node"}}
        clips: {type: array, items: {$ref: "#/components/schemas/Clip"}}
        refusals:
          type: array
          description: The latest 20
          items:
            type: object
            properties:
              time: {type: string, format: date-time}
              at: {type: string}
              clip: {type: string}
              why: {type: string}
    Clip:
      type: object
      properties:
        name: {type: string}
        live: {type: boolean}
        playable: {type: boolean}
        for_planning: {type: boolean}
        in_library: {type: boolean}
        preparing: {type: number, description: "From 0 to 1, while the server prepares it"}
        notes: {type: array, items: {type: string}, description: What preparing changed or left out}
        duration_s: {type: number, nullable: true}
        sha256: {type: string}
        trouble: {type: string}
    Node:
      type: object
      description: The server comes first, and each parent before its children. Counts run from the daemon's start.
      required: [name, role, state]
      properties:
        name: {type: string}
        role: {type: string, enum: [server, relay]}
        state: {type: string, enum: [up, down]}
        trouble: {type: string, description: Why it is down}
        version: {type: string, description: "Of its program, once it has joined this planner"}
        restarts: {type: integer, description: Since this planner started}
        warnings: {type: array, items: {type: string}, description: Those about loss go after 15 minutes without any}
        parent: {type: string}
        fed_by: {type: string, description: Differs from the parent while that is down}
        media: {type: string}
        rtsp: {type: string}
        http: {type: string}
        viewers: {type: integer}
        skipped: {type: integer, description: Packets that were not there at their turn}
        strays: {type: integer}
        forged: {type: integer, description: Encrypted datagrams that were changed or under an unknown key}
        replayed: {type: integer, description: Encrypted datagrams that had come before}
        clock_offset_s: {type: number}
        store:
          type: object
          description: Of a relay
          properties:
            linked: {type: boolean, description: Whether its fetch link to the parent is up}
            has_room: {type: boolean, description: Whether it has `memory` or `disk` to keep video in}
            whole_clips: {type: integer}
            partial_clips: {type: integer}
            disk_bytes: {type: integer}
            disk_limit_bytes: {type: integer}
            damaged_segments: {type: integer}
            fill_bytes: {type: integer, description: Of the clips to hold and those fetched for bookings}
            filled_bytes: {type: integer}
            month: {type: string, description: "In UTC, such as 2027-03"}
            month_link_bytes: {type: integer}
            month_saved_bytes: {type: integer, description: What it has sent on beyond what it received}
            monthly_data_bytes: {type: integer}
        link:
          type: object
          description: From the parent
          properties:
            limit_streams: {type: integer}
            limit_bit_rate: {type: integer}
            planned_bit_rate: {type: integer}
            streams: {type: integer}
            planned_streams: {type: integer}
            unicast_streams: {type: integer, description: The viewers who are served through it}
            peak_streams: {type: integer}
            planned_peak_streams: {type: integer}
            bytes: {type: integer}
            planned_bytes: {type: integer, description: Of all stored clips planned so far}
            packets: {type: integer}
            repaired: {type: integer}
            lost: {type: integer}
            kernel_drops: {type: integer}
            round_trip_s: {type: number}
            silent: {type: boolean, description: The parent does not answer}
            latency_s: {type: number, description: As given or as the round trip needs}
            backfilled: {type: integer, description: Lost packets that were fetched later}
            transport: {type: string, enum: [udp, tcp]}
            encrypted: {type: boolean}
            measured_bit_rate: {type: integer, description: Only while it carries well below its limit}
        memory:
          type: object
          description: Planned bytes are null where a clip's bitrate is unknown
          properties:
            limit_bytes: {type: integer}
            limit_s: {type: number}
            bytes: {type: integer}
            planned_bytes: {type: integer, nullable: true}
            peak_bytes: {type: integer}
            planned_peak_bytes: {type: integer, nullable: true}
            planned_s: {type: number}
            planned_peak_s: {type: number}
