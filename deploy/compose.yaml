# A coordinator and its workers, with TLS. docs/deployment.md explains the variables.
#
#   docker compose -f deploy/compose.yaml up --build --detach --scale worker=3

x-statefleet: &statefleet
  image: ${IMAGE:-statefleet}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    STATEFLEET_TLS_DIR: /tls
    STATEFLEET_LOG_FORMAT: ${LOG_FORMAT:-text}

services:
  # Makes the cluster's certificates at the first start.
  credentials:
    <<: *statefleet
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    entrypoint: [sh, -c, "test -f /tls/tls.key || statefleet certs /tls"]
    volumes:
      - tls:/tls

  coordinator:
    <<: *statefleet
    # Docker restarts after any failure. Exit code 5 is a bug in statefleet, which another try would
    # meet again, so the container remembers it and does not run the job again.
    entrypoint:
      - sh
      - -c
      - |
        bug=/scratch/exit-5-$$HOSTNAME
        [ ! -e "$$bug" ] || exit 5
        statefleet "$$@" &
        job=$$!
        trap 'kill -TERM $$job' INT TERM
        while kill -0 $$job 2>/dev/null; do wait $$job; done
        wait $$job
        code=$$?
        [ $$code -ne 5 ] || touch "$$bug"
        exit $$code
      - coordinator
    command: >-
      ${JOB:-sweep /models/wtp-table5.toml --dir /data/table5}
      --listen 0.0.0.0:7070 --min-workers ${MIN_WORKERS:-1} --metrics 0.0.0.0:9090
    depends_on: &after-credentials
      credentials:
        condition: service_completed_successfully
    ports:
      - 127.0.0.1:${METRICS_PORT:-9090}:9090
    volumes:
      - data:/data
      - tls:/tls:ro
      - ${MODELS:-../models}:/models:ro
      - /scratch
    # Docker also retries a violation or a bad model, so the number of tries is small.
    restart: on-failure:3
    # For the last checkpoint.
    stop_grace_period: 2m

  worker:
    <<: *statefleet
    command: worker --join coordinator:7070 --memory ${WORKER_MEMORY:-1G} --threads ${WORKER_THREADS:-1}
    depends_on: *after-credentials
    volumes:
      - tls:/tls:ro
      - /scratch
    restart: unless-stopped
    stop_grace_period: 30s

volumes:
  data:
  tls:
