# Two API replicas on three MariaDB Galera nodes, behind HAProxy. Use it in place of compose.mysql.yml, with
# a current Compose. The nodes read DB_MYSQL_PASSWORD only while all their volumes are new. See doc/cluster.md.

x-database: &database
  DB_DRIVER: mysql
  DB_MYSQL_HOST: proxy
  DB_MYSQL_PORT: "3306"
  DB_MYSQL_DATABASE: &name ${DB_MYSQL_DATABASE:-irdb}
  DB_MYSQL_USERNAME: &user ${DB_MYSQL_USERNAME:-irdb}

x-build: &build
  context: docker/cluster
  args:
    RUNTIME_IMAGE: ${IRDB_RUNTIME_IMAGE:-debian:bookworm-slim}

# The same bound as in docker-compose.yml, whose anchors do not reach this file.
x-logging: &logging
  driver: json-file
  options: {max-size: 20m, max-file: "5"}

x-service: &service
  logging: *logging
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

x-galera: &galera
  GALERA_NODES: db1,db2,db3
  MYSQL_DATABASE: *name
  MYSQL_USER: *user
  MYSQL_PASSWORD: ${DB_MYSQL_PASSWORD:?the cluster needs DB_MYSQL_PASSWORD in .env}

x-node: &node
  <<: *service
  build:
    <<: *build
    target: node
  # As process 1, the script would ignore SIGTERM while it waits for the other nodes.
  init: true
  networks: [galera]
  healthcheck:
    test:
      - CMD-SHELL
      - mariadb --user=haproxy --host="$$GALERA_NODE" --execute="SHOW STATUS LIKE 'wsrep_ready'" | grep -qw ON
    interval: 5s
    timeout: 10s
    start_period: 5m
  stop_grace_period: 2m

services:
  db1:
    <<: *node
    environment:
      <<: *galera
      GALERA_NODE: db1
    volumes:
      - db1-data:/var/lib/mysql

  db2:
    <<: *node
    environment:
      <<: *galera
      GALERA_NODE: db2
    volumes:
      - db2-data:/var/lib/mysql

  db3:
    <<: *node
    environment:
      <<: *galera
      GALERA_NODE: db3
    volumes:
      - db3-data:/var/lib/mysql

  proxy:
    <<: *service
    build:
      <<: *build
      target: proxy
    environment:
      DATABASE_LISTEN: :3306
      DATABASE_1: db1:3306
      DATABASE_2: db2:3306
      DATABASE_3: db3:3306
      API_LISTEN: :8081
      # The name has an address for each replica, and HAProxy gives each server another.
      API_1: api:8081
      API_2: api:8081
    networks: [default, galera]
    ports:
      - "${IRDB_API_PORT:-127.0.0.1:8081}:8081"
    healthcheck:
      # A server greets its clients, so a first byte means that there is a writer.
      test: [CMD, bash, -c, "read -r -n 1 -t 5 </dev/tcp/127.0.0.1/3306"]
      interval: 5s
      timeout: 10s
      start_period: 5m
    depends_on: [db1, db2, db3]

  migrate:
    environment: *database
    depends_on:
      proxy:
        condition: service_healthy

  api:
    environment: *database
    ports: !reset []
    deploy:
      replicas: 2

networks:
  # Galera's own ports ask for no password, so only the proxy may reach the nodes.
  galera:
    internal: true

volumes:
  db1-data:
  db2-data:
  db3-data:
