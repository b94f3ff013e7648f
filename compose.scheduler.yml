# A sidecar that asks the API each minute to run the jobs that are due.

# The same bound as in docker-compose.yml, whose anchors do not reach this file.
x-logging: &logging
  driver: json-file
  options: {max-size: 20m, max-file: "5"}

services:
  scheduler:
    image: ${IRDB_BUSYBOX_IMAGE:-busybox:1.37}
    # crond ignores a crontab that root does not own, and a mounted file keeps its owner on the host.
    command:
      - sh
      - -c
      - mkdir -p /run/cron && cat /scheduler.crontab >/run/cron/root && exec crond -f -c /run/cron -L /dev/stderr
    # As process 1, crond would ignore SIGTERM.
    init: true
    environment:
      INTERNAL_JOB_TOKEN: ${INTERNAL_JOB_TOKEN:?the scheduler needs INTERNAL_JOB_TOKEN in .env}
    volumes:
      - ./docker/scheduler.crontab:/scheduler.crontab:ro
    depends_on:
      api:
        condition: service_healthy
    logging: *logging
    restart: unless-stopped
