dmcast_program(dmcast-relay dmcast_node)
