# Keeps the data in MySQL. Set DB_MYSQL_PASSWORD and DB_MYSQL_ROOT_PASSWORD in .env before the first start:
# MySQL reads them only while its volume is new.

x-database: &database
  DB_DRIVER: mysql
  DB_MYSQL_HOST: mysql
  DB_MYSQL_PORT: "3306"
  DB_MYSQL_DATABASE: &name ${DB_MYSQL_DATABASE:-irdb}
  DB_MYSQL_USERNAME: &user ${DB_MYSQL_USERNAME:-irdb}

# The same bound as in docker-compose.yml, whose anchors do not reach this file.
x-logging: &logging
  driver: json-file
  options: {max-size: 20m, max-file: "5"}

services:
  mysql:
    image: ${IRDB_MYSQL_IMAGE:-mysql:8}
    # MySQL would keep every write for 30 days in its binary logs, which can outgrow the data. IRDB does not use them.
    command: [--skip-log-bin]
    environment:
      MYSQL_DATABASE: *name
      MYSQL_USER: *user
      MYSQL_PASSWORD: ${DB_MYSQL_PASSWORD:?MySQL needs DB_MYSQL_PASSWORD in .env}
      MYSQL_ROOT_PASSWORD: ${DB_MYSQL_ROOT_PASSWORD:?MySQL needs DB_MYSQL_ROOT_PASSWORD in .env}
    volumes:
      - mysql-data:/var/lib/mysql
    healthcheck:
      # Over TCP, because the temporary server that sets up a new volume already answers on the socket.
      test:
        - CMD-SHELL
        - MYSQL_PWD="$$MYSQL_PASSWORD" mysql --host=127.0.0.1 --user="$$MYSQL_USER" --execute='SELECT 1'
      interval: 5s
      timeout: 10s
      start_period: 3m
    logging: *logging
    restart: unless-stopped

  migrate:
    environment: *database
    depends_on:
      mysql:
        condition: service_healthy

  api:
    environment: *database

volumes:
  mysql-data:
