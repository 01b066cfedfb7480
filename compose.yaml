services:
  bakehouse:
    build: .
    ports: ["127.0.0.1:3000:3000"]
    environment:
      DATABASE_URL: postgres://bakehouse:${DATABASE_PASSWORD:?choose a password of letters and digits}@database/bakehouse
    depends_on:
      database: { condition: service_healthy }
    stop_grace_period: 20s
    restart: unless-stopped

  database:
    image: postgres:17
    environment:
      POSTGRES_USER: bakehouse
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?choose a password of letters and digits}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=bakehouse"]
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  database:
